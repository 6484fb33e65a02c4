"""The calls that run in worker processes."""

import functools
import pickle
import time
from dataclasses import replace

from ...config.load import Config
from ...monitor.graph import EMPTY, Graph
from ...monitor.settings import Knobs
from ...monitor.structure import Analyser, Structure
from ...monitor.updates import Measurement


@functools.lru_cache(maxsize=1)
def _analyser(pickled_model_and_limits: bytes) -> Analyser:
    """Kept between calls, because each solve starts from the last."""
    return Analyser(*pickle.loads(pickled_model_and_limits))


def analyse(pickled_model_and_limits: bytes, graph: Graph, peers: Graph | None) -> Structure:
    """The structure without these two graphs, which the caller has."""
    structure = _analyser(pickled_model_and_limits).analyse(graph, peers)
    return replace(structure, graph=EMPTY, peers=None)


def measure(
    structure: Structure, knobs: Knobs, config: Config, earlier: Measurement | None
) -> tuple[Measurement, float]:
    """The twin's measurement, and the processor seconds that it took."""
    started = time.process_time()
    from ...twin import measure as twin

    subject = structure.graph, structure.lambda2, knobs, config.rules().model
    measurement = twin.measure(
        *subject, config.twin, config.limits, earlier=earlier, core=structure.core
    )
    return measurement, time.process_time() - started
