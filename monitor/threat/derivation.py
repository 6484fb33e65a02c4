"""Coordinates that follow from the topology, for the partitions whose attack it bears on.

FSS is 1 − 2^−substitutes, averaged over the entities by weight. An entity that is not served has
no substitute, so cutting one off never raises a coordinate.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..graph import Graph
from ..graph.ways import Mask, disjoint_ways
from ..inventory import RADIO, Inventory
from ..service import relaying_graph, weights_of
from ..settings import Partition

Derived = dict[tuple[str, str], float]
"""By partition and axis."""
Scores = NDArray[np.float64]

MOST_WAYS = 4
_TRAITS = ("model", "firmware")


def derivable(graph: Graph, inventory: Inventory) -> list[str]:
    """The partitions of which the data says something."""
    gateways = inventory.gateways
    described = any(trait in inventory.traits.get(x, ()) for x in gateways for trait in _TRAITS)
    labelled = inventory.media.get(RADIO) or not radio_links(graph, inventory).any()
    supported = {
        "byzantine": True,
        "jamming": bool(inventory.media and labelled),
        "vnf": inventory.has_gateways and (described or len(gateways) < 2),
    }
    return [name for name, holds in supported.items() if holds]


def derive(graph: Graph, inventory: Inventory, partitions: Mapping[str, Partition]) -> Derived:
    if not graph.entities:
        return {}
    gateways, weights = _gateways(graph, inventory), weights_of(graph, inventory)
    substitutes = {"byzantine": _by_ways, "jamming": _by_radio_ways, "vnf": _by_uplinks}
    derived: Derived = {}
    for name in derivable(graph, inventory):
        if name not in partitions:
            continue
        scope = partitions[name].entities
        inside = np.ones(len(weights), bool) if scope is None else graph.mask_of(scope)
        if (counted := inside & ~gateways).any():
            scores = substitutes[name](graph, inventory, gateways)[counted]
            shares = weights[counted] if weights[counted].any() else None
            derived[name, "fss"] = float(np.average(scores, weights=shares))
        if name == "jamming" and (links := inside[graph.links].any(axis=1)).any():
            derived[name, "dwpr"] = _spread(radio_links(graph, inventory)[links])
    return derived


def radio_links(graph: Graph, inventory: Inventory) -> Mask:
    """True at each link that radio alone carries.

    Where no link is known to be radio, every link of no known medium is assumed to be.
    """
    radio = inventory.media.get(RADIO)
    others = set().union(*(links for medium, links in inventory.media.items() if medium != RADIO))
    links = graph.named_links()
    return np.array([(not radio or link in radio) and link not in others for link in links], bool)


def _gateways(graph: Graph, inventory: Inventory) -> Mask:
    """Where none was ever named, the best connected entity stands for the largest component."""
    if inventory.has_gateways:
        return graph.mask_of(inventory.gateways)
    relays, _ = relaying_graph(graph, inventory)
    onward = relays.adjacency @ (relays.degrees > 1).astype(float)
    rank = (onward + graph.degrees / len(graph.entities) + 1) * relays.largest_component()
    return np.arange(len(rank)) == np.argmax(rank)


def _by_ways(graph: Graph, inventory: Inventory, gateways: Mask) -> Scores:
    """A corrupt relay is replaced by another way to a gateway. A gateway's neighbours need none."""
    relays = ~graph.mask_of(inventory.end_devices)
    direct = graph.adjacency @ graph.mask_of(inventory.gateways).astype(float) > 0
    return np.where(direct, 1.0, _score(disjoint_ways(graph, gateways, relays, MOST_WAYS)))


def _by_radio_ways(graph: Graph, inventory: Inventory, gateways: Mask) -> Scores:
    """The same, with those that are wired together as one. No jammer parts them from a gateway."""
    radio, devices = radio_links(graph, inventory), graph.mask_of(inventory.end_devices) & ~gateways
    at_device = devices[graph.links].any(axis=1)
    group = Graph(graph.entities, graph.links[~radio & ~at_device]).component_labels
    count = int(group.max()) + 1
    merged = Graph.from_indices([f"{index:09}" for index in range(count)], group[graph.links])
    safe, ends = (np.bincount(group, mask) > 0 for mask in (gateways, devices))
    scores = np.where(safe, 1.0, _score(disjoint_ways(merged, safe, ~ends, MOST_WAYS)))[group]
    for a, b in graph.links[~radio & (devices[graph.links].sum(axis=1) == 1)].tolist():
        scores[a if devices[a] else b] = max(scores[a], scores[b])
    return scores


def _by_uplinks(graph: Graph, inventory: Inventory, gateways: Mask) -> Scores:
    """The gateways in reach are instances of one function. Those alike in a trait fail together."""
    relays, devices = relaying_graph(graph, inventory)
    parts: dict[int, list[Mapping[str, str]]] = {}
    for index in np.flatnonzero(gateways):
        traits = inventory.traits.get(graph.entities[index], {})
        parts.setdefault(int(relays.component_labels[index]), []).append(traits)
    distinct = np.zeros(len(gateways), np.intp)
    for part, instances in parts.items():
        # Nothing shows that a gateway without the trait differs from the others.
        kinds = [{each[trait] for each in instances if trait in each} for trait in _TRAITS]
        distinct[part] = min((len(values) for values in kinds if values), default=1)
    scores = _score(distinct[relays.component_labels])
    device, parent = np.concatenate([graph.links, graph.links[:, ::-1]]).T
    np.maximum.at(scores, device[devices[device]], scores[parent[devices[device]]])
    return scores


def _score(alternatives: NDArray[np.intp]) -> Scores:
    return 1 - 2.0 ** -np.maximum(alternatives - 1, 0)


def _spread(radio: Mask) -> float:
    """1 − Σα² over the modes. Radio is one, which a jammer takes whole; each other link is one."""
    return float(1 - (radio.sum() ** 2 + (~radio).sum()) / len(radio) ** 2)
