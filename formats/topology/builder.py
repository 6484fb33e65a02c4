"""The graph that a reader is putting together."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ...monitor.graph import Graph, Positions, pack, unpack
from ...monitor.limits import Limits
from ...monitor.updates import Snapshot
from ..geometry import Ground, in_bounds
from ..parsing.columns import LATITUDE, LONGITUDE, QUALITY
from ..parsing.values import Numbering, finite, first_of, identifier, shown
from ..settings import InputSettings

ATTRIBUTES = frozenset({*LATITUDE, *LONGITUDE, *QUALITY, "x", "y"})
"""The attributes of nodes and links that mean something here, in lower case."""


class TopologyBuilder:
    """Takes entities and links one at a time, and refuses as soon as a limit is passed."""

    def __init__(self, settings: InputSettings, limits: Limits) -> None:
        self.limits = limits
        self.numbers = Numbering(limits)
        self._least_quality = settings.min_link_quality
        self._ends = array("i")
        self._merge_at = 2 * limits.links
        self._metres: Positions = {}
        self._degrees: Positions = {}

    def name(self, entity: Any) -> str:
        return identifier(entity, self.limits)

    def add(self, entity: Any) -> int:
        return self.numbers[entity if type(entity) is str else self.name(entity)]

    def link(self, a: Any, b: Any, attributes: Any = None) -> None:
        """A link below the configured quality still makes entities of its ends."""
        ends = self.add(a), self.add(b)
        if self._least_quality and isinstance(attributes, dict):
            qualities = [finite(attributes.get(key)) for key in QUALITY]
            if any(quality is not None and quality < self._least_quality for quality in qualities):
                return
        self._ends.extend(ends)
        if len(self._ends) > self._merge_at:
            self._merge()

    def link_numbers(self, ends: NDArray[np.integer]) -> None:
        """Many links at once, as pairs of the numbers that `add` gave."""
        self._ends.frombytes(ends.astype(np.intc).tobytes())
        if len(self._ends) > self._merge_at:
            self._merge()

    def place(self, entity: Any, x: Any, y: Any, geographic: bool = False) -> bool:
        """Note a position, if it is one. Maps are full of blank and mistyped coordinates."""
        x, y = finite(x), finite(y)
        if x is None or y is None or not in_bounds(x, y, geographic):
            return False
        (self._degrees if geographic else self._metres)[self.name(entity)] = x, y
        return True

    def locate(self, entity: Any, attributes: Any) -> None:
        """Take the position from a node's attributes, under their usual names."""
        if not isinstance(attributes, Mapping):
            return
        named = {key.lower(): value for key, value in attributes.items()}
        longitude, latitude = first_of(named, *LONGITUDE), first_of(named, *LATITUDE)
        # 0° N, 0° E is what a device without a fix reports.
        if finite(longitude) or finite(latitude):
            self.place(entity, longitude, latitude, geographic=True)
        self.place(entity, named.get("x"), named.get("y"))

    def snapshot(self, names: Sequence[str] | None = None) -> Snapshot:
        """The result; with `names`, one for each entity in order, under those instead."""
        names = names or list(self.numbers)
        graph = Graph.from_indices(names, np.frombuffer(self._ends, np.intc))
        self.limits.check("links", len(graph.links))
        placed = self._metres
        if self._degrees:
            points = np.array(list(self._degrees.values()))
            metres = Ground.under(points, geographic=True).metres(points).tolist()
            placed = dict(zip(self._degrees, map(tuple, metres), strict=True))
        known = self.numbers
        positions = {names[known[name]]: (x, y) for name, (x, y) in placed.items() if name in known}
        return Snapshot(graph, positions=positions)

    def _merge(self) -> None:
        """Repeated links do not count towards the limit, so merge them before judging."""
        keys = np.sort(pack(np.frombuffer(self._ends, np.intc).reshape(-1, 2)))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        self.limits.check("links", len(keys))
        self._ends = array("i", unpack(keys).tobytes())
        self._merge_at = len(self._ends) + 2 * self.limits.links


def choose_layer(graphs: Sequence[Sequence[Any]], layer: str | None) -> int:
    """Which of a file's graphs `layer` picks. Each has some names, and its number from 1."""
    if not graphs:
        raise InputError("there is no graph in it")
    names = [[str(name) for name in graph if type(name) in (str, int) and name] for graph in graphs]
    if len(graphs) == 1 and (layer is None or not names[0]):
        return 0
    owners: dict[str, set[int]] = {}
    for position, aliases in enumerate(names):
        for name in aliases:
            owners.setdefault(name, set()).add(position)
    for position, aliases in enumerate(names):
        aliases.append(str(position + 1))
        owners.setdefault(aliases[-1], {position})
    if layer is not None and len(owners.get(layer, ())) == 1:
        return min(owners[layer])
    choices = [
        shown(next((name for name in aliases if owners[name] == {position}), aliases[-1]))
        for position, aliases in enumerate(names[:20])
    ]
    problem = f"it holds {len(graphs)} graphs"
    if layer is not None:
        problem = f"no single graph in it is called {shown(layer)}"
    raise InputError(f"{problem}; pick one with --layer (mqtt.layer): {', '.join(choices)}")
