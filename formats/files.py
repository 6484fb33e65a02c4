"""A file that may hold either a topology or placements."""

from pathlib import Path

from ..monitor.limits import Limits
from ..monitor.updates import Observation
from .parsing.columns import Coordinates
from .parsing.source import Note, open_source, unheard
from .parsing.text import is_json
from .placements import (
    holds_placements,
    placement_table,
    placements_from_json,
    placements_from_table,
)
from .settings import InputSettings
from .topology import parse_topology_json, topology_from_json, topology_from_source


def read_observations(
    path: Path,
    *,
    layer: str | None = None,
    radio_range: float | None = None,
    settings: InputSettings,
    limits: Limits,
    note: Note = unheard,
) -> list[Observation]:
    """One snapshot, or a placement for each function. The content tells which."""
    with open_source(path, limits, settings.encoding, note) as source:
        if is_json(source.head):
            content = parse_topology_json(source)
            if holds_placements(content):
                return [*placements_from_json(content, limits)]
            return [topology_from_json(content, layer, settings, limits)]
        table = placement_table(source)
        if table and not (radio_range is not None and Coordinates.of(table)):
            return [*placements_from_table(table, settings)]
        return [topology_from_source(source, layer, radio_range, settings)]
