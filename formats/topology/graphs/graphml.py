"""GraphML. It is read as a stream, because networkx's reader holds the whole tree."""

from ....monitor.errors import InputError
from ....monitor.updates import Snapshot
from ...parsing.markup import is_xml, read_xml
from ...parsing.source import Source
from ...parsing.values import need, shown
from ...settings import InputSettings
from ..builder import TopologyBuilder, choose_layer, has_meaning


def matches(head: str) -> bool:
    return is_xml(head)


def read(source: Source, layer: str | None, settings: InputSettings) -> Snapshot:
    reader = _Reader(source, layer, settings)
    read_xml(source, reader.start, reader.end, reader.text)
    return reader.drafts[choose_layer(reader.names, layer)].snapshot()


class _Reader:
    """Nested graphs become part of the graph around them."""

    def __init__(self, source: Source, layer: str | None, settings: InputSettings) -> None:
        self.names: list[list[str | None]] = []
        self.drafts: dict[int, TopologyBuilder] = {}
        self._layer = layer
        self._settings = settings
        self._limits = source.limits
        self._note = source.note
        self._draft: TopologyBuilder | None = None
        self._keys: dict[str | None, str] = {}
        self._open: list[tuple[int, tuple[str, ...], dict[str, str]]] = []
        self._attribute: str | None = None
        self._foreign_below = 0

    def start(self, name: str, attributes: dict[str, str], depth: int) -> None:
        if self._foreign_below:
            # yEd keeps a node's label inside its drawing.
            if name == "NodeLabel" and self._open and not self._open[-1][2].get("label"):
                self._attribute = "label"
            return
        if depth == 1 and name != "graphml":
            if name == "fcd-export":
                raise InputError("this is a SUMO trace, not a topology; use `brinkwatch replay`")
            raise InputError(f"expected GraphML, but this XML starts with {shown(name)}")
        if name == "key":
            meaning = attributes.get("attr.name", attributes.get("id", "")).lower()
            if has_meaning(meaning):
                self._keys[attributes.get("id")] = meaning
        elif name == "data":
            self._foreign_below = depth
            self._attribute = self._keys.get(attributes.get("key")) if self._open else None
        elif name == "graph" and depth == 2:
            self._start_graph(attributes.get("id"))
        elif self._draft is None:
            return
        elif name == "node":
            self._draft.add(need(attributes, "id"))
            self._open.append((depth, (attributes["id"],), {}))
        elif name == "edge":
            self._open.append((depth, (need(attributes, "source"), need(attributes, "target")), {}))
        elif name == "hyperedge":
            raise InputError("hyperedges are not supported; write each as the links it stands for")

    def text(self, text: str) -> None:
        if self._attribute:
            values = self._open[-1][2]
            joined = values.get(self._attribute, "") + text
            values[self._attribute] = joined.lstrip()[: self._limits.id_length]

    def end(self, name: str, depth: int) -> None:
        if name == "NodeLabel":
            self._attribute = None
        if depth == self._foreign_below:
            self._foreign_below, self._attribute = 0, None
        elif self._draft and self._open and self._open[-1][0] == depth:
            _, ids, values = self._open.pop()
            if len(ids) == 2:
                self._draft.link(ids[0], ids[1], values)
            elif values:
                self._draft.describe(ids[0], values)

    def _start_graph(self, name: str | None) -> None:
        position = len(self.names)
        self._limits.check("entities", position)
        self.names.append([name])
        self._draft = None
        # Only the graphs that can turn out to be the chosen one are kept.
        named = self._layer is not None and self._layer in (name, str(position + 1))
        if position == 0 or (named and len(self.drafts) < 3):
            self._draft = TopologyBuilder(self._settings, self._limits, self._note)
            self.drafts[position] = self._draft
