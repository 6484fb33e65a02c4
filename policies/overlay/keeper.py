"""Keeps the network on an overlay: asks for plans, and sends them one command at a time."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...monitor.settings import Knobs
from ...monitor.state import NetworkState
from ...monitor.structure import Structure
from ...monitor.updates import (
    Acknowledgement,
    OverlayChange,
    OverlayPlan,
    OverlayRequest,
    OverlayResult,
)
from ..analysis.findings import counted
from ..events import Overlay, OverlayWanted
from ..settings import PolicySettings
from ..step_context import StepContext
from .commands import next_change

_MOST_DOUBLINGS = 10


@dataclass
class OverlayKeeper:
    """Never assumes that a command took effect. The links themselves are in the network state.

    `command` is the one that awaits its answer, sent when the network ran `sent_from`, and
    `previous` is the id of the last that was accepted. `wanted` and `planned_for` are digests of
    the entities that the awaited plan and the last one are for. `knobs` came with a new design,
    and go out with its last command. `plan_due` is when an outdated overlay may next be mended.
    `shut_out` says when each suspect will be readmitted.
    """

    command: Overlay | None = None
    sent_from: Knobs | None = None
    sent_at: float | None = None
    tries: int = 0
    asked_again: tuple[str, ...] = ()
    previous: str | None = None
    refused_at: float | None = None
    request_id: str | None = None
    requested_at: float | None = None
    wanted: str | None = None
    planned_for: str | None = None
    knobs: Knobs | None = None
    plan_due: float | None = None
    shut_out: dict[str, float] = field(default_factory=dict)

    def note_answer(
        self, answer: Acknowledgement, now: float
    ) -> tuple[OverlayChange, Knobs] | None:
        """The links and knobs that the network has accepted, if it has."""
        command = self.command
        if command is None or command.id != answer.id:
            return None
        self.command, self.refused_at = None, None if answer.accepted else now
        if not answer.accepted:
            return None
        self.previous, knobs = command.id, Knobs(beta=command.beta, eta=command.eta)
        if knobs == self.knobs:
            self.knobs = None
        change = OverlayChange(
            reset=command.reset,
            remove=command.remove,
            add=command.add,
            more=command.more,
            asked_again=self.asked_again,
        )
        return change, knobs

    def note_request(self, request: OverlayRequest) -> None:
        """Whoever asks now may have missed the outstanding command, even if that is accepted."""
        reset = set(self.command.reset if self.command else ())
        asking = reset.intersection(request.entities or reset)
        self.asked_again = tuple(sorted(asking.union(self.asked_again)))

    def note_result(self, result: OverlayResult) -> OverlayPlan | None:
        """The plan, if it is the one that was awaited."""
        if result.id != self.request_id:
            return None
        self.request_id, self.planned_for = None, self.wanted
        self.knobs = result.knobs or self.knobs
        return result.plan

    def note_connection(self) -> None:
        """The command may have been lost, and after a restart so is the plan being made."""
        self.tries, self.request_id = 0, None

    def busy_until(self, policy: PolicySettings) -> float:
        """Until then a change is under way, and other commands should wait for its outcome."""
        if self.command and self.tries <= 1:
            return (self.sent_at or 0.0) + policy.ack_timeout_seconds
        if self.request_id:
            return (self.requested_at or 0.0) + policy.plan_timeout_seconds
        # A retune now would be for a graph that is about to be mended.
        soon = (self.requested_at or 0.0) + policy.ack_timeout_seconds
        return min(self.plan_due or -math.inf, soon)

    def shut_out_suspects(
        self, step: StepContext, state: NetworkState, suspects: Sequence[str], entities: int
    ) -> None:
        """Readmit those whose time is up, and shut out the first `suspects` within the share."""
        settings, before = state.model.overlay, self.shut_out
        share = 0 if state.peers is None else settings.shut_out_share
        most = int(share * entities + 1e-9)
        serving = [(entity, until) for entity, until in before.items() if until > step.now]
        # If the share or the network has shrunk, the longest shut out return first.
        self.shut_out = dict(serving[max(0, len(serving) - most) :])
        for entity in suspects:
            if len(self.shut_out) < most and entity not in before:
                self.shut_out[entity] = step.now + settings.readmit_after_seconds
        if readmitted := before.keys() - self.shut_out.keys():
            state.trust.forget(readmitted)
        if self.shut_out:
            step.wake_by(min(self.shut_out.values()))

    def respond(
        self,
        step: StepContext,
        policy: PolicySettings,
        state: NetworkState,
        structure: Structure,
        knobs: Knobs,
    ) -> None:
        if self.command:
            self._repeat(step, policy, self.command, knobs)
            return
        if self.refused_at is not None:
            if step.now < self.refused_at + policy.cool_down_seconds:
                step.wake_by(self.refused_at + policy.cool_down_seconds)
                return
            # The refused plan may be out of date by now.
            self._ask_for_plan(step, policy, state, structure, knobs)
            if self.request_id:
                return
        overlay, change = state.overlay, next_change(state.overlay)
        if change:
            # An agent that asks for its peers without pause must not keep the network busy.
            asked_for = not change.more and overlay.planned == overlay.acknowledged
            due = (self.sent_at or 0.0) + state.model.overlay.interval_seconds
            if asked_for and step.now < due:
                step.wake_by(due)
            else:
                self._begin(step, policy, change, knobs)
        # A plan is a change to the last one, so it can be made while that one's end is under way.
        if not (change and change.more):
            self._ask_for_plan(step, policy, state, structure, knobs)

    def _begin(
        self, step: StepContext, policy: PolicySettings, change: OverlayChange, knobs: Knobs
    ) -> None:
        # The knobs of a new design suit its links only once all of them are in place.
        new = knobs if change.more else self.knobs or knobs
        links = {**change.model_dump(exclude={"ts", "asked_again"}), "summary": _summary(change)}
        command = Overlay(
            id=step.new_id(), ts=step.now, previous=self.previous, **links, **new.model_dump()
        )
        self.tries, self.asked_again = 0, ()
        self._send(step, policy, command, knobs)

    def _repeat(
        self, step: StepContext, policy: PolicySettings, command: Overlay, knobs: Knobs
    ) -> None:
        if self.tries and step.now < self._answer_due(policy):
            step.wake_by(self._answer_due(policy))
            return
        if knobs != self.sent_from:
            # Under its old id it would be answered but not carried out, leaving the knobs unknown.
            new = knobs if command.more else self.knobs or knobs
            fresh = {"id": step.new_id(), "ts": step.now, **new.model_dump()}
            command = command.model_copy(update=fresh)
        self._send(step, policy, command, knobs)

    def _send(
        self, step: StepContext, policy: PolicySettings, command: Overlay, knobs: Knobs
    ) -> None:
        self.command, self.sent_from, self.sent_at = command, knobs, step.now
        self.tries += 1
        step.wake_by(self._answer_due(policy))
        step.events.append(command)

    def _answer_due(self, policy: PolicySettings) -> float:
        wait = policy.ack_timeout_seconds * 2 ** min(self.tries - 1, _MOST_DOUBLINGS)
        longest = max(policy.ack_timeout_seconds, policy.cool_down_seconds)
        return (self.sent_at or 0.0) + min(wait, longest)

    def _ask_for_plan(
        self,
        step: StepContext,
        policy: PolicySettings,
        state: NetworkState,
        structure: Structure,
        knobs: Knobs,
    ) -> None:
        settings, overlay = state.model.overlay, state.overlay
        members = tuple(name for name in structure.core.entities if name not in self.shut_out)
        digest = hashlib.sha256("\n".join([str(settings.degree), *members]).encode())
        if not len(overlay.planned.links):
            # So far the physical graph did better, which may end with any change to it.
            digest.update(structure.core.links.tobytes() + repr(knobs).encode())
        wanted = digest.hexdigest()[:16]
        if len(members) < 2 or (wanted == self.planned_for and not self.request_id):
            return
        # A plan that never came, because its worker failed, is asked for again.
        wait = policy.cool_down_seconds if self.request_id else settings.interval_seconds
        if self.requested_at is not None and step.now < self.requested_at + wait:
            self.plan_due = self.requested_at + wait if overlay.complete else None
            step.wake_by(self.requested_at + wait)
            return
        self.request_id, self.requested_at, self.wanted = step.new_id(), step.now, wanted
        step.wake_by(step.now + policy.cool_down_seconds)
        step.events.append(
            OverlayWanted(
                id=self.request_id,
                physical=structure.graph,
                running=overlay.planned if len(overlay.planned.links) else structure.core,
                planned=overlay.planned,
                members=members,
                shut_out=tuple(self.shut_out),
                knobs=self.knobs or knobs,
                degree=settings.degree,
                limits=state.limits,
            )
        )


def _summary(change: OverlayChange) -> str:
    told = counted(len(change.reset), "entity", "entities")
    start = f"Told {told} all their peers" if change.reset else "Changed peers"
    return f"{start}: {counted(len(change.add), 'link')} to add, {len(change.remove):,} to remove."
