"""Ways to find λ2 from nothing, timed in a child process: some hang or fill the memory."""

import multiprocessing
import resource
import signal
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg

from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.spectral import FiedlerSolver

ACCURACY = 1e-6
_MOST_BYTES = 4 * 2**30

Method = Callable[[Graph], Callable[[], float]]
"""Prepares its input, which is not timed, and returns the work."""


def ours(graph: Graph) -> Callable[[], float]:
    _ = graph.laplacian
    return lambda: FiedlerSolver().solve(graph).value


def shift_invert(graph: Graph, tolerance: float = ACCURACY) -> Callable[[], float]:
    laplacian, start = graph.laplacian.tocsc(), _start(graph)
    return lambda: eigsh(laplacian, 2, sigma=-1e-9, v0=start, tol=tolerance)[0].max()


def lanczos(graph: Graph) -> Callable[[], float]:
    """With the constant vector lifted out of the way, so that one eigenvalue is enough."""
    laplacian, start, lift = graph.laplacian, _start(graph), 2 * graph.degrees.min()
    lifted = LinearOperator(laplacian.shape, lambda x: laplacian @ x + lift * x.mean(), dtype=float)
    return lambda: eigsh(lifted, 1, which="SA", v0=start, tol=ACCURACY)[0][0]


def multigrid(graph: Graph, residual: float) -> Callable[[], float]:
    work = multigrid_iterations(graph, None, warm=False)
    return lambda: work(residual, 2000)[-1]


def multigrid_iterations(
    graph: Graph, start: np.ndarray | None, warm: bool
) -> Callable[[float, int], np.ndarray]:
    """LOBPCG's values, up to a residual or a number of iterations. `warm` has its pyamg ready."""
    laplacian, start = graph.laplacian, (_start(graph) if start is None else start)[:, None]
    shifted = laplacian + 1e-9 * sparse.eye_array(len(start))

    def hierarchy() -> pyamg.MultilevelSolver:
        np.random.seed(0)  # pyamg draws from it, and each run must take the same steps.
        return pyamg.smoothed_aggregation_solver(shifted)

    kept = hierarchy() if warm else None

    def work(residual: float, iterations: int) -> np.ndarray:
        cycle = (kept or hierarchy()).aspreconditioner()
        options = {"Y": np.ones_like(start), "tol": residual, "maxiter": iterations}
        found = lobpcg(
            laplacian, start.copy(), M=cycle, largest=False, retLambdaHistory=True, **options
        )
        return np.ravel(found[2])

    return work


def scaled_by_degrees(graph: Graph) -> float:
    """SciPy's LOBPCG with a diagonal preconditioner: a check where no peer finishes."""
    start, scale = _start(graph)[:, None], sparse.diags_array(1 / graph.degrees)
    options = {"Y": np.ones_like(start), "tol": 1e-6, "maxiter": 2000, "largest": False}
    return lobpcg(graph.laplacian, start, M=scale, **options)[0][0]


def _start(graph: Graph) -> np.ndarray:
    return np.random.default_rng(1).standard_normal(len(graph.entities))


class Timing(NamedTuple):
    """Processor seconds, the answer, and the whole process's peak memory."""

    seconds: float
    value: float
    megabytes: int


def timed(method: Method, graph: Graph, repeats: int, limit: float) -> Timing | None:
    """The median of `repeats` runs; None if one fails or takes over `limit` processor seconds."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    results, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(method, graph, repeats, limit, sender), daemon=True)
    child.start()
    sender.close()
    try:
        runs = [results.recv() for _ in range(repeats)]
        return runs[-1]._replace(seconds=statistics.median(run.seconds for run in runs))
    except EOFError:
        return None
    finally:
        child.kill()
        child.join()
        results.close()


def fastest(
    methods: dict[str, Method], graph: Graph, lambda2: float, repeats: int, limit: float
) -> tuple[str, Timing] | None:
    """The quickest of `methods` to come within the accuracy of `lambda2`, or below it.

    Put the likely winner first: the others get little more time than the best so far.
    """
    timings: dict[str, Timing] = {}
    for name, method in methods.items():
        timing = timed(method, graph, repeats, limit)
        if timing and 0 < timing.value <= lambda2 * (1 + ACCURACY):
            timings[name] = timing
            limit = min(limit, 1.5 * timing.seconds + 0.05)
    return min(timings.items(), key=lambda entry: entry[1].seconds, default=None)


def relative_error(found: float, expected: float) -> float:
    """Raises if it is past the accuracy: the time of a wrong answer means nothing."""
    error = abs(found / expected - 1)
    if error > ACCURACY:
        raise RuntimeError(f"λ2 is {found!r}, but the peer found {expected!r}")
    return float(f"{error:.0e}")


def _run(method: Method, graph: Graph, repeats: int, limit: float, results: Connection) -> None:
    warnings.simplefilter("ignore")
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    work = method(graph)
    for _ in range(repeats):
        # Unhandled, its signal ends the process even inside compiled code.
        signal.setitimer(signal.ITIMER_PROF, limit)
        # With that timer set, Linux advances `process_time` only at each tick of some 4 ms.
        start = time.thread_time()
        try:
            value = float(work())
        except MemoryError:
            return
        seconds = time.thread_time() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        results.send(Timing(seconds, value, peak >> (20 if sys.platform == "darwin" else 10)))
