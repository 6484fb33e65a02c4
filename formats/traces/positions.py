"""Tables of positions: an id, a time, and metres or latitude and longitude."""

from array import array

import numpy as np

from ...monitor.errors import InputError
from ..parsing.columns import Coordinates, headings, named_column
from ..parsing.table import Table, plain
from ..parsing.values import Numbering, shown
from ..settings import InputSettings
from ..trace_detection import MOVER
from .timecolumn import TimeColumn
from .timeline import TraceOptions
from .tracks import Tracks

_TOO_MANY_TO_BE_CHANCE = 10


def read(
    table: Table, where: Coordinates, options: TraceOptions, settings: InputSettings
) -> Tracks:
    time = TimeColumn(table, options, settings)
    if options.id_column is not None:
        column = named_column(table, options.id_column, "--id-column")
    else:
        column = _id_column(table)
        table.source.note(f"Using --id-column {shown(table.header[column])}.")
    position_in = where.reader(table, settings)
    numbers, entities, points = Numbering(table.source.limits), array("i"), array("d")
    unplaced = 0
    with table.rows(max(where.x, where.y, column, time.last) + 1) as rows:
        for row in rows:
            if (position := position_in(row)) is None:
                unplaced += 1
                continue
            time.times.add(time.cell(row))
            entities.append(numbers[row[column]])
            points.extend(position)
    if unplaced:
        table.source.note(f"Rows without a position were left out: {unplaced:,}.")
    times = time.times.seconds(table.source.note)
    one_row_each = len(numbers) == len(times) >= _TOO_MANY_TO_BE_CHANCE
    if options.id_column is None and one_row_each and np.ptp(times):
        raise InputError(
            f"no value in column {shown(table.header[column])} comes twice, so it seems to number "
            "the rows; name the column of entities with --id-column"
        )
    return Tracks(
        "position table",
        list(numbers),
        np.frombuffer(entities, np.intc),
        times,
        np.frombuffer(points).reshape(-1, 2),
        first=times.min(),
        last=times.max(),
        geographic=where.geographic,
    )


def _id_column(table: Table) -> int:
    def repeats(column: int) -> bool:
        cells = table.sampled(column)
        return len(set(cells)) < len(cells)

    if (mover := table.column(*MOVER)) is not None:
        return mover
    own = table.column("id", "name")
    others = [
        column
        for column, heading in enumerate(table.header)
        if plain(heading).endswith(("id", "name")) and column != own
    ]
    if own is not None and (repeats(own) or not any(map(repeats, others))):
        return own
    others = list(filter(repeats, others)) or others
    if len(others) == 1:
        return others[0]
    raise InputError(
        f"cannot tell which of {headings(table)} names the entities; name it with --id-column"
    )
