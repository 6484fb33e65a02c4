"""Agents answer a command one by one; enough of them together count as the network's answer."""

from collections.abc import Collection
from dataclasses import dataclass, field

from ..monitor.graph import Graph
from ..monitor.updates import Acknowledgement


@dataclass
class Quorum:
    """`answers` says, for each command that awaits an answer, which entities have accepted it."""

    answers: dict[str, dict[str, bool]] = field(default_factory=dict)

    def count(
        self, answer: Acknowledgement, awaited: Collection[str], graph: Graph, share: float
    ) -> Acknowledgement | None:
        """The network's answer, once there is one.

        A command is accepted by more than `share` of the entities, and refused once so many have
        refused that it cannot be.
        """
        if answer.id not in awaited or not answer.entity or graph.index_of(answer.entity) is None:
            return None
        self.answers = {command: self.answers.get(command, {}) for command in awaited}
        answers = self.answers[answer.id]
        answers[answer.entity] = answer.accepted
        accepted, entities = sum(answers.values()), len(graph.entities)
        needed = min(entities, int(share * entities + 1e-9) + 1)
        if accepted < needed <= entities - (len(answers) - accepted):
            return None
        del self.answers[answer.id]
        return Acknowledgement(id=answer.id, accepted=accepted >= needed)
