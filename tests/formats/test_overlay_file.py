"""An overlay's file must never pass for the physical network."""

import pytest

from brinkwatch.formats.overlay import is_overlay, read_overlay
from brinkwatch.formats.parsing.source import open_source
from brinkwatch.formats.settings import InputSettings
from brinkwatch.monitor.limits import Limits

OVERLAY = {
    "overlay_format": 1,
    "beta": 0.3,
    "eta": 0.2,
    "links": [["a", "b"], ["a", "c"], ["b", "c"]],
    "physical": {"links": [["a", "b"], ["b", "c"]]},
}


@pytest.mark.parametrize("first", OVERLAY)
def test_any_key_may_come_first(saved, first):
    with open_source(saved({first: None} | OVERLAY), Limits()) as source:
        assert is_overlay(source)
        overlay = read_overlay(source, InputSettings())
    assert (len(overlay.peers.links), len(overlay.physical.graph.links)) == (3, 2)


def test_read_as_a_topology_it_gives_the_physical_network_and_says_so(topology):
    notes = []
    assert len(topology(OVERLAY, note=notes.append).graph.links) == 2
    assert ["its physical network" in note for note in notes] == [True]
