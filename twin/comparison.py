"""Whether a change to the coordination graph weakens the defence."""

from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from .engine.peer_graph import PeerGraph
from .settings import TwinSettings
from .worst import worst_within

# A plan is awaited for a minute by default, and finding it takes time too.
_MOST_SECONDS = 20.0


def weakens(before: Graph, after: Graph, knobs: Knobs, settings: TwinSettings) -> bool:
    """Against the worst attacker, on the same seeds. False if the graphs are too large to tell."""
    seconds = min(settings.cpu_seconds, _MOST_SECONDS) / 2
    old = worst_within(seconds, PeerGraph.of(before), knobs, settings)
    if not (old and old.threshold.value):
        return False
    new = worst_within(seconds, PeerGraph.of(after), knobs, settings)
    return new is not None and new.threshold.value < old.threshold.value
