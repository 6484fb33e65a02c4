"""`brinkwatch agent`, taken over: once the file `attack` names an episode, it lies from then on."""

import math
from dataclasses import replace
from pathlib import Path

from brinkwatch.agent import process
from brinkwatch.cli.main import main
from brinkwatch.defence import Report, Result

LIE = 5
"""In units of the scale, as the twin's `constant` attacker tells it."""


class Liar(process.AgentProcess):
    def lies_in(self, episode: int) -> bool:
        attack = Path(self.settings.state_file.parent, "attack")
        return episode >= (int(attack.read_text()) if attack.exists() else math.inf)

    def send(self, report: Report, peers: frozenset[str]) -> None:
        if self.lies_in(report.episode):
            report = replace(report, value=LIE * self.agent.scale)
        super().send(report, peers)

    def conclude(self, result: Result) -> None:
        if self.lies_in(result.episode):
            # It slanders every peer but its accomplices. Made-up peers keep its median high.
            liars = self.settings.state_file.with_name("liars").read_text().split()
            trusts = {peer: float(peer in liars) for peer in result.trusts}
            result = replace(result, trusts=trusts | {f"made-up {peer}": 1.0 for peer in trusts})
        super().conclude(result)


if __name__ == "__main__":
    process.AgentProcess = Liar
    main()
