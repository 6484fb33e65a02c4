"""Judges what a subscriber heard against what the daemon stored."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

Decision = dict[str, Any]


def audit(
    heard: list[Decision], stored: set[str], retunes: set[str], no_disk: list[tuple[float, float]]
) -> dict[str, Any]:
    """`stored` are the ids ever seen in the store, `retunes` those of them that are retunes, and
    `no_disk` the times between which the daemon could not write.
    """
    first: dict[str, Decision] = {}
    differing = sum(first.setdefault(each["id"], each) != each for each in heard)
    unheard = stored - first.keys()
    unstored = [each for each in first.values() if each["id"] not in stored]
    excused = sum(any(start <= each["ts"] <= end for start, end in no_disk) for each in unstored)
    alarms = [each for each in first.values() if "condition" in each]
    kinds = Counter(each.get("action") or each.get("condition", "event") for each in first.values())
    return {
        "decisions": len(first),
        "decisions_by_kind": dict(kinds.most_common()),
        "incidents": len({each["incident"] for each in alarms}),
        "repeats_with_the_same_id": len(heard) - len(first),
        "retunes_dropped_at_a_reconnection": len(unheard & retunes),
        "forgotten_in_a_kill_with_no_disk": excused,
        "alarms_out_of_turn_after_that": _out_of_turn(alarms),
        "decisions_lost": len(unheard - retunes),
        "decisions_never_stored": len(unstored) - excused,
        "ids_used_twice": differing,
        "alarms_doubled": _out_of_turn(each for each in alarms if each["id"] in stored),
    }


def _out_of_turn(alarms: Iterable[Decision]) -> int:
    """In each incident a condition is raised and cleared by turns, a clearing naming its alarm."""
    raised: dict[tuple[str, str], str] = {}
    faults = 0
    for alarm in alarms:
        subject = alarm["condition"], alarm["incident"]
        faults += raised.pop(subject, None) != alarm["raised_id"]
        if alarm["state"] == "raised":
            raised[subject] = alarm["id"]
    return faults
