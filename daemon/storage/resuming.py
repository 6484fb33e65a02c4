"""From stored state to a running state machine."""

from ...monitor.errors import InputError
from ...monitor.state import NetworkState
from ...monitor.updates import Reference
from ...policies.events import Reconfigure
from ...policies.watcher import Watcher
from ..status import Status
from .reading import Saved


def resume(saved: Saved, status: Status, now: float, interim: Watcher | None = None) -> Watcher:
    """`interim` ran while the store could not be read. What it heard is newer than the store,
    but its baseline is of a network that may already have been degraded.
    """
    rules, memory = status.config.rules(), saved.checkpoint.memory
    since = interim.state.observations() if interim else ()
    heard = [observation for observation in since if not isinstance(observation, Reference)]
    try:
        state = NetworkState.rebuilt([*saved.observations, *heard], rules.model, rules.limits)
    except InputError as error:
        raise InputError(f"the stored network no longer fits the limits: {error}") from None
    # Decisions made after the last write went out under ids that must not be used again.
    memory.resumed_at = now
    if interim:
        memory.knobs = interim.memory.knobs or memory.knobs
        # Each alarm that either of them raised must be cleared in its time.
        ours, theirs = memory.alarms, interim.memory.alarms
        ours.further += [alarm for name, alarm in theirs.raised.items() if name in ours.raised]
        ours.further += theirs.further
        ours.raised = theirs.raised | ours.raised
        ours.incidents.known += theirs.incidents.known
        if interim.state.has_topology:
            memory.feed = interim.memory.feed
    return Watcher(rules, now, state, memory)


def show_past(saved: Saved, status: Status) -> None:
    """Put the stored history before whatever `status` has gathered since."""
    for stored, shown in ((saved.history, status.history), (saved.events, status.events)):
        since = list(shown)
        shown.clear()
        shown.extend([*stored, *since])  # pyright: ignore[reportArgumentType]
    raised = saved.checkpoint.memory.alarms.raised.values()
    for event in reversed(saved.events):
        if isinstance(event, Reconfigure):
            since_raised = event.ts >= min((alarm.ts for alarm in raised), default=0)
            status.reconfigure = event if since_raised else None
            break
