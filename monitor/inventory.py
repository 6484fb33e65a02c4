"""What is known about entities and links besides the graph: names, roles, weights and media."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .errors import InputError
from .graph import Graph, Link
from .spelling import suggestion

RADIO, WIRED, TUNNEL = "radio", "wired", "tunnel"
"""The media that readers translate their formats' words into. Other words are kept as they are."""

_ABSENT_KEPT = 10_000


@dataclass(frozen=True)
class Inventory:
    """Keyed by id. It may speak of entities that are not in the graph, such as offline ones.

    A weight is how much an entity counts, such as its clients; 1 if none is given. An end device
    relays nothing. `media` holds each medium's links as sorted pairs, and a link may have
    several. `traits` are an entity's `model`, `firmware` and the like.

    `states_gateways` says that `gateways` is the source's word even if it is empty.
    `former_gateways` are present but no longer named as gateways.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    gateways: frozenset[str] = frozenset()
    vital: frozenset[str] = frozenset()
    weights: Mapping[str, float] = field(default_factory=dict)
    end_devices: frozenset[str] = frozenset()
    media: Mapping[str, frozenset[Link]] = field(default_factory=dict)
    traits: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    states_gateways: bool = False
    former_gateways: frozenset[str] = frozenset()

    @property
    def has_gateways(self) -> bool:
        """Whether the network has ever named a gateway, so that service means reaching one."""
        return bool(self.gateways or self.former_gateways)

    def name(self, entity: str) -> str:
        """What people see. A name that several entities share comes with the id."""
        name = self.names.get(entity, entity)
        return f"{name} ({entity})" if len(self._ids_by_name.get(name, ())) > 1 else name

    def link_name(self, link: Link) -> str:
        return f"{self.name(link[0])} – {self.name(link[1])}"

    def ids_of(self, word: str, graph: Graph) -> list[str]:
        """The entities that `word` may mean. An id wins over a name."""
        if graph.index_of(word) is not None or word in self.names:
            return [word]
        if word in self._ids_by_name:
            return self._ids_by_name[word]
        # As `name` shows a shared name.
        name, _, entity = word.removesuffix(")").rpartition(" (")
        return [entity] if self.names.get(entity) == name else []

    def resolve(self, word: str, graph: Graph) -> str:
        """The id of the entity in `graph` that has this id or name, or raise `InputError`."""
        known = self.ids_of(word, graph)
        present = [entity for entity in known if graph.index_of(entity) is not None]
        if len(present) == 1:
            return present[0]
        if present:
            raise InputError(f"{word!r} names several; use an id: {', '.join(present[:5])}")
        if known:
            raise InputError(f"the entity {word!r} is offline")
        spellings = dict.fromkeys([*map(self.name, graph.entities), *graph.entities])
        raise InputError(f"unknown entity {word!r}; {suggestion(word, spellings, quoted=True)}")

    def followed_by(self, new: "Inventory", graph: Graph) -> "Inventory":
        """What is known after a snapshot of `graph` that says `new`.

        A kind of fact that the snapshot does not mention stands. So do the names and roles of
        absent entities: a gateway that has vanished is still a gateway, and is lost.
        """
        if self in (NOTHING_KNOWN, new) or new == NOTHING_KNOWN:
            return self if new == NOTHING_KNOWN else new
        present = set(graph.entities)

        def absent(entities: Iterable[str]) -> list[str]:
            return [entity for entity in entities if entity not in present]

        names, gateways = self.names, self.gateways
        if new.names:
            # Visitors must not pile up, so the longest absent are forgotten.
            gone = absent(name for name in self.names if name not in new.names)[-_ABSENT_KEPT:]
            names = {**{entity: self.names[entity] for entity in gone}, **new.names}
        if new.gateways or new.states_gateways:
            gateways = new.gateways.union(sorted(absent(self.gateways))[:_ABSENT_KEPT])
        return Inventory(
            names=names,
            gateways=gateways,
            vital=new.vital.union(absent(self.vital)) if new.vital else self.vital,
            weights=new.weights or self.weights,
            end_devices=new.end_devices or self.end_devices,
            media=new.media or self.media,
            traits=new.traits or self.traits,
            former_gateways=(self.former_gateways | self.gateways) - gateways,
        )

    def with_roles(
        self, gateways: Iterable[str], vital: Iterable[str], graph: Graph
    ) -> "Inventory":
        """Add roles by id or name. A word that matches nothing stands for an absent entity."""

        def ids(words: Iterable[str]) -> set[str]:
            return {entity for word in words for entity in self.ids_of(word, graph) or [word]}

        return replace(self, gateways=self.gateways | ids(gateways), vital=self.vital | ids(vital))

    def as_json(self) -> dict[str, Any]:
        """The optional fields of the native topology."""
        content = {
            "names": dict(self.names),
            "gateways": sorted(self.gateways),
            "vital": sorted(self.vital),
            "weights": dict(self.weights),
            "end_devices": sorted(self.end_devices),
            "media": {medium: sorted(map(list, links)) for medium, links in self.media.items()},
            "traits": {entity: dict(traits) for entity, traits in self.traits.items()},
            "former_gateways": sorted(self.former_gateways),
        }
        stated = "gateways" if self.states_gateways else None
        return {key: value for key, value in content.items() if value or key == stated}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Inventory":
        """From what `as_json` wrote. It checks nothing: other people's input goes to a reader."""
        sets = ("gateways", "vital", "end_devices", "former_gateways")
        media = content.get("media", {})
        return cls(
            names=content.get("names", {}),
            weights=content.get("weights", {}),
            media={medium: frozenset(map(tuple, links)) for medium, links in media.items()},
            traits=content.get("traits", {}),
            states_gateways=content.get("gateways") == [],
            **{key: frozenset(content.get(key, ())) for key in sets},
        )

    @cached_property
    def _ids_by_name(self) -> dict[str, list[str]]:
        ids: dict[str, list[str]] = {}
        for entity, name in self.names.items():
            ids.setdefault(name, []).append(entity)
        return ids


NOTHING_KNOWN = Inventory()
