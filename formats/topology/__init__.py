"""Topology formats, one module each. The content tells which one a file is in."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...monitor.errors import InputError
from ...monitor.limits import Limits
from ...monitor.updates import Message, Sequence, Snapshot
from .. import trace_detection
from ..parsing.columns import Coordinates, link_ends
from ..parsing.source import Note, Source, open_source, unheard
from ..parsing.table import with_header
from ..parsing.text import is_json
from ..parsing.values import dig, first_of, note_near_twins, shown, validated
from ..placements import holds_placements, placement_table
from ..settings import InputSettings
from . import native
from .builder import TopologyBuilder
from .catalogue import JSON_FORMATS, TEXT_FORMATS
from .documents import parse_documents
from .neighbours import reports_in
from .tables import edgelist, sites

_LATE_JSON = re.compile(r'^[{\[]\s*["{\[]', re.MULTILINE)
RANGE_UNUSED = "The range is not used: the file was read as a list of its links."
_A_TRACE = "this is a trace, not a topology; use `brinkwatch replay`"
_PLACEMENTS = "these are placements, not a topology; give them with --placements"
_ONE_REPORT = "this is one entity's report, not a topology; give its topic in [[sources]]"


class _Envelope(Message):
    seq: Sequence | None = None


_ENVELOPE = TypeAdapter(_Envelope)


def read_topology(
    path: Path,
    *,
    layer: str | None = None,
    radio_range: float | None = None,
    settings: InputSettings,
    limits: Limits,
    note: Note = unheard,
) -> Snapshot:
    """The graph in a file of any supported format. `radio_range` links a table of sites."""
    with open_source(path, limits, settings.encoding, note) as source:
        return topology_from_source(source, layer, radio_range, settings)


def topology_from_payload(
    payload: bytes, *, layer: str | None = None, settings: InputSettings, limits: Limits
) -> Snapshot:
    """The graph in a message. Tables are not accepted: any two words would pass for a link."""
    limits.check("payload_bytes", len(payload))
    if re.match(rb'\s*\{\s*"[^\0]', payload):
        native.check_size(payload, limits)
        content = parse_documents(payload, limits)
        if (reports := reports_in(content, limits)) is not None and len(reports) < 2:
            raise InputError(_ONE_REPORT)
        return topology_from_json(content, layer, settings, limits)
    source = Source(io.BytesIO(payload), limits, settings.encoding, is_message=True)
    if snapshot := _from_document(source, layer, settings):
        return snapshot
    found = shown(source.head[:40] or None)
    raise InputError(f"expected a topology in JSON, GraphML or GML; found {found}", "malformed")


def topology_from_source(
    source: Source, layer: str | None, radio_range: float | None, settings: InputSettings
) -> Snapshot:
    snapshot = _from_document(source, layer, settings)
    if snapshot and radio_range is not None:
        source.note(RANGE_UNUSED)
    snapshot = snapshot or _from_table(source, radio_range, settings)
    note_near_twins(snapshot.graph.entities, source.note)
    return snapshot


def parse_topology_json(source: Source) -> Any:
    if trace_detection.is_k7(source.head):
        raise InputError(_A_TRACE)
    data = source.utf8()
    native.check_size(data, source.limits)
    return parse_documents(data, source.limits)


def topology_from_json(
    content: Any, layer: str | None, settings: InputSettings, limits: Limits, note: Note = unheard
) -> Snapshot:
    if holds_placements(content):
        raise InputError(_PLACEMENTS)
    if content == []:
        raise InputError(
            'expected "links"; found [], which Ryu also answers without --observe-links; '
            'a network with no links is {"links": []}'
        )
    if isinstance(content, list) and isinstance(content[0], dict):
        content = {"links": content}
    _refuse_error_reply(content)
    for form in JSON_FORMATS.values():
        if form.matches(content):
            envelope = validated(_ENVELOPE, content)
            builder = TopologyBuilder(settings, limits, note)
            form.read(content, builder, layer)
            return replace(builder.snapshot(), seq=envelope.seq, ts=envelope.ts)
    found = f"the keys {shown(list(content))}" if isinstance(content, dict) else shown(content)
    raise InputError(f'expected "links", or a topology in a supported format; found {found}')


def _from_document(source: Source, layer: str | None, settings: InputSettings) -> Snapshot | None:
    if is_json(source.head):
        content = parse_topology_json(source)
        return topology_from_json(content, layer, settings, source.limits, source.note)
    for form in TEXT_FORMATS.values():
        if form.matches(source.head):
            return form.read(source, layer, settings)
    return None


def _from_table(source: Source, radio_range: float | None, settings: InputSettings) -> Snapshot:
    if late := _LATE_JSON.search(source.head, 0, 2000):
        line = source.head.count("\n", 0, late.start()) + 1
        raise InputError(f"line {line}: JSON starts here; remove the text above it", "malformed")
    if trace_detection.is_ns2(source.head) or trace_detection.connection_events(source):
        raise InputError(_A_TRACE)
    table = with_header(source, lambda table: bool(link_ends(table) or Coordinates.of(table)))
    if table is None and placement_table(source):
        raise InputError(_PLACEMENTS)
    table = table or edgelist.without_header(source, settings)
    if trace_detection.is_trace(table):
        hint = "" if table.header else " (if it is an edge list, add a header: source target …)"
        raise InputError(_A_TRACE + hint)
    builder = TopologyBuilder(settings, source.limits, source.note)
    if (where := Coordinates.of(table)) and trace_detection.holds_positions(table):
        sites.read(table, where, radio_range, settings, builder)
    else:
        edgelist.read(table, settings, builder)
        if radio_range is not None:
            source.note(f"{RANGE_UNUSED} A table of sites needs a header such as id,x,y.")
    return builder.snapshot()


def _refuse_error_reply(content: Any) -> None:
    """A controller's complaint must never pass for a network that has lost its links."""
    if not isinstance(content, dict):
        return
    complaint = first_of(content, "error", "errors", "ietf-restconf:errors")
    if dig(content, "status") == "error" or (complaint and not content.get("links")):
        raise InputError(f"the controller answered with an error: {shown(complaint)}")
