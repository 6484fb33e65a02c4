"""Runs the search's loops as machine code, once there is enough work to pay for loading numba."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from . import annealing, counting, exchange, problem

Loop = TypeVar("Loop", bound=Callable[..., Any])

_MODULES = (annealing, counting, exchange)
# About as much as the interpreter does in the time that numba takes to load.
_interpreted_work_left = 500_000


def suited(loop: Loop, work: float) -> Loop:
    """`loop` itself while the process has done little work, and compiled from then on.

    Only for loops that draw no random numbers, so that the choice cannot change a result.
    """
    global _interpreted_work_left
    _interpreted_work_left -= work
    return loop if _interpreted_work_left > 0 else compiled(loop)


def compiled(loop: Loop) -> Loop:
    return cast(Loop, _compiled(loop))


@cache
def _compiled(loop: Callable[..., Any]) -> Callable[..., Any]:
    numba = _numba()
    try:
        return numba.njit(nogil=True, cache=True)(loop)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return numba.njit(nogil=True)(loop)


@cache
def _numba() -> Any:
    """Import numba, and let compiled loops call one another."""
    import numba
    from numba.extending import register_jitable

    for module in _MODULES:
        # numba's cache watches only a function's own file, so its name stands for the others.
        shared = zlib.crc32((inspect.getsource(counting) + inspect.getsource(problem)).encode())
        for _, loop in inspect.getmembers(module, inspect.isfunction):
            if loop.__module__ == module.__name__:
                loop.__qualname__ += f"_{shared:08x}"
                register_jitable(loop)
    return numba
