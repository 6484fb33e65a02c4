import gc
import tracemalloc

import hypothesis
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.graph import mutable as network_module
from brinkwatch.monitor.graph.mutable import MutableGraph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.updates import LinkChange

ids = st.sampled_from(["10", "9", "B", "a", "b", "é"])
links = st.lists(st.tuples(ids, ids), max_size=4)
entities = st.lists(ids, max_size=2)
changes = st.builds(LinkChange, up=links, down=links, join=entities, leave=entities)
# Each change with whether the graph is read after it, which merges what is pending.
histories = st.lists(st.tuples(changes, st.sampled_from([False, False, True])), max_size=10)


def changed(theirs, change):
    theirs = theirs.copy()
    theirs.remove_edges_from(change.down)
    theirs.remove_nodes_from(change.leave)
    theirs.add_nodes_from(change.join)
    theirs.add_edges_from(change.up)
    theirs.remove_edges_from(list(nx.selfloop_edges(theirs)))
    return theirs


def ours(theirs):
    return Graph.from_links(theirs.edges, theirs)


@pytest.mark.parametrize("most_pending", [3, 100_000])
@given(start=links, history=histories)
def test_any_history_gives_the_graph_that_networkx_gives(monkeypatch, most_pending, start, history):
    monkeypatch.setattr(network_module, "_MOST_PENDING", most_pending)
    network, theirs = MutableGraph(Graph.from_links(start)), nx.Graph(start)
    for change, read in history:
        network.apply(change, Limits())
        theirs = changed(theirs, change)
        if read:
            assert network.graph == ours(theirs)
    assert network.graph == ours(theirs)


@hypothesis.settings(max_examples=100)
@given(histories, st.integers(2, 6), st.integers(1, 6))
def test_a_change_is_refused_whole_and_only_past_a_limit(history, most_entities, most_links):
    network, theirs = MutableGraph(), nx.Graph()
    limits = Limits(entities=most_entities, links=most_links)
    for change, read in history:
        after = changed(theirs, change)
        if len(after) > most_entities or after.number_of_edges() > most_links:
            with pytest.raises(InputError, match=r"limits\.(entities|links)"):
                network.apply(change, limits)
        else:
            network.apply(change, limits)
            theirs = after
        if read:
            assert network.graph == ours(theirs)
    assert network.graph == ours(theirs)


def test_an_entity_that_returns_has_lost_its_links():
    network = MutableGraph(Graph.from_links(["ab", "bc"]))
    network.apply(LinkChange(up=[("b", "d")]), Limits())
    network.apply(LinkChange(leave=["b"], up=[("c", "b")]), Limits())
    assert network.graph == Graph.from_links(["bc"], "ad")


@pytest.mark.parametrize(
    "history",
    [
        [LinkChange()],
        [LinkChange(up=[("b", "a")], join=["a"], down=[("a", "x")], leave=["y"])],
        [LinkChange(down=[("a", "b")]), LinkChange(up=[("a", "b")])],
        [LinkChange(up=[("a", "x")]), LinkChange(leave=["x"])],
    ],
)
def test_the_graph_stays_the_same_object_when_nothing_really_changes(history):
    graph = Graph.from_links(["ab", "bc"])
    network = MutableGraph(graph)
    for change in history:
        network.apply(change, Limits())
    assert network.graph is graph


def test_a_graph_once_read_is_not_touched_by_later_changes():
    network = MutableGraph(ring_lattice(9, 2))
    before = network.graph
    network.apply(LinkChange(down=[("n0", "n1")], up=[("n0", "n4")]), Limits())
    assert network.graph != before == ring_lattice(9, 2)


@pytest.mark.parametrize("read_every", [10, 10**9])
def test_memory_stays_flat_as_entities_come_and_go(monkeypatch, read_every):
    monkeypatch.setattr(network_module, "_MOST_PENDING", 50)
    network, limits = MutableGraph(ring_lattice(20, 2)), Limits()

    def memory_after(visitors):
        for visitor in visitors:
            change = LinkChange(up=[("n00", f"v{visitor}")], leave=[f"v{visitor - 1}"])
            network.apply(change, limits)
            if visitor % read_every == 0:
                assert len(network.graph.entities) == 21
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        growth = -memory_after(range(300)) + memory_after(range(300, 2300))
    finally:
        tracemalloc.stop()
    # Remembering just the visitors' names would take more.
    assert growth < 2000 * 32
    assert len(network.graph.entities) == 21


def test_entities_that_only_join_are_there_and_count_towards_the_limit():
    network, limits = MutableGraph(), Limits(entities=3)
    network.apply(LinkChange(join=["a", "b"]), limits)
    with pytest.raises(InputError, match=r"limits\.entities"):
        network.apply(LinkChange(join=["c", "d"]), limits)
    assert network.graph.entities == ("a", "b")
