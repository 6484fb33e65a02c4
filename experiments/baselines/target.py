"""What a rival ranker knows of a partition."""

from dataclasses import dataclass

from ...monitor.structure import trimmed_per_side
from ...twin.engine.peer_graph import PeerGraph


@dataclass(frozen=True)
class Target:
    """A partition with a consensus graph of its own, whose entities trim the share `beta`."""

    threat: str
    peer_graph: PeerGraph
    fss: float
    dwpr: float
    salience: float
    beta: float

    @property
    def degrees(self) -> list[int]:
        return self.peer_graph.graph.degrees.tolist()

    def to_outvote(self, degree: int) -> int:
        """How many neighbours must fall before an entity can no longer trim them all."""
        return trimmed_per_side(self.beta, degree) + 1
