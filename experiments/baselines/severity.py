"""CVSS 3.1: a catalogue severity for each kind of threat. The vectors are model-labelled.

There is one vector a threat and no environmental score, so where all send noise it can only guess.
"""

from functools import cache

from cvss import CVSS3

VECTORS = {
    "byzantine": "AV:N/AC:H/PR:L/UI:N/S:C/C:L/I:H/A:H",
    "pilot": "AV:A/AC:H/PR:N/UI:N/S:U/C:L/I:H/A:L",
    "vnf": "AV:N/AC:H/PR:L/UI:N/S:C/C:N/I:N/A:H",
    "jamming": "AV:A/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H",
    "eavesdropping": "AV:A/AC:H/PR:N/UI:N/S:U/C:H/I:N/A:N",
}

# The easiest exploit that CVSS can describe takes one entity in five.
_EASIEST, _ITS_CHANCE = 3.9, 0.2


def base_score(threat: str) -> float:
    return float(_scored(threat).scores()[0])


def exploit_chance(threat: str) -> float:
    """The chance that one entity falls, in proportion to the exploitability subscore."""
    return _ITS_CHANCE * float(_scored(threat).esc or 0) / _EASIEST


@cache
def _scored(threat: str) -> CVSS3:
    """As in the twin, a threat that is not listed counts as `byzantine`."""
    return CVSS3(f"CVSS:3.1/{VECTORS.get(threat, VECTORS['byzantine'])}")
