"""Labels from tables: Audacity, Raven, BirdNET, REAPER, Audition, ELAN, Whisper and the like."""

from dataclasses import replace

import numpy as np

from unweave.arrays import Array
from unweave.formats.label import Label
from unweave.formats.label_columns import Columns, Layout, find_columns
from unweave.formats.tables import Row, Table, number
from unweave.formats.times import (
    Extent,
    check_seconds,
    read_audition_time,
    read_times,
    stated_unit,
)
from unweave.project.guides import TimeUnit

UNIT_ADVICE = "say so in a heading, such as “start (ms)”"
_OPEN_HZ = 1e6
_LEAST_MILLISECONDS = 100
"""The least length in ms of Whisper's segments. Few labels last as many seconds."""


def table_labels(
    table: Table, layout: Layout, unit: TimeUnit | None, extent: Extent | None
) -> list[Label]:
    """The labels of a table, in seconds. Markers, which have no end, are left out."""
    columns = find_columns(table, layout)
    rows = _regions(table, columns)
    if not rows:
        return []
    starts, stops = _times(replace(table, rows=rows), columns, unit, extent)
    bands = _audacity_bands(table)
    labels = []
    for row, start, stop in zip(rows, starts.tolist(), stops.tolist(), strict=True):
        if stop < start:
            advice = "" if table.titles else "; if it gives a duration, add headings that say so"
            raise row.error(f"the range ends at {stop:g}, before it starts at {start:g}{advice}")
        hz = bands.get(row.line) or _band(table, row, columns)
        labels += [Label((start, stop), hz, *names) for names in _names(table, row, columns)]
    return labels


def _regions(table: Table, columns: Columns) -> list[Row]:
    """The rows that are labels with a start and an end."""

    def is_marker(row: Row) -> bool:
        endless = not row.text(columns.end) and not row.text(columns.duration)
        return endless and bool(table.titles) and bool(row.text(columns.start))

    return [row for row in table.rows if row.cells[0] != "\\" and not is_marker(row)]


def _times(
    table: Table, columns: Columns, unit: TimeUnit | None, extent: Extent | None
) -> tuple[Array, Array]:
    has_ends = columns.end is not None and any(table.cells(columns.end))
    second = columns.end if has_ends or columns.duration is None else columns.duration
    assert second is not None
    stated = unit or stated_unit(table, columns.start, second)
    if not stated and _is_in_milliseconds(table, columns.start, second, extent):
        stated = "ms"

    def seconds(column: int) -> Array:
        if "time format" in table.headings:
            named = table.headings.index("time format")
            return np.array([read_audition_time(r, column, r.text(named)) for r in table.rows])
        return read_times(table.rows, column, unit or stated_unit(table, column) or stated, extent)

    starts = seconds(columns.start)
    stops = seconds(second) if second == columns.end else np.round(starts + seconds(second), 9)
    if not stated:
        check_seconds(table.path, float(np.median(stops)), UNIT_ADVICE)
    if columns.tier is not None and "file offset s" in table.headings:
        # Raven counts on through all the files of a table
        offsets = seconds(table.headings.index("file offset s"))
        return offsets, np.round(offsets + stops - starts, 9)
    return starts, stops


def _is_in_milliseconds(table: Table, start: int, end: int, extent: Extent | None) -> bool:
    """Whether this is Whisper's table, which has whole milliseconds and does not say so."""
    if not {"start", "end", "text"} <= set(table.headings):
        return False
    times = np.array([list(map(number, table.cells(column))) for column in (start, end)], float)
    if not np.all(times == np.round(times)):
        return False
    starts, stops = times
    if extent:
        return not extent.holds(stops.max()) and np.max(stops - starts) >= _LEAST_MILLISECONDS
    return bool(np.median(stops - starts) >= _LEAST_MILLISECONDS)


def _audacity_bands(table: Table) -> dict[int, tuple[float, float]]:
    """The frequencies in the row below a label that starts with a backslash, by its line."""
    bands = {}
    for above, row in zip(table.rows, table.rows[1:], strict=False):
        if row.cells[0] == "\\":
            low = max(row.number(1, "a frequency"), 0.0)
            high = row.number(2, "a frequency")
            high = high if high >= 0 else _OPEN_HZ  # Audacity writes -1 for an open edge
            bands[above.line] = (min(low, high), max(low, high))
    return bands


def _band(table: Table, row: Row, columns: Columns) -> tuple[float, float] | None:
    def hertz(column: int) -> float:
        in_kilohertz = "khz" in "".join(table.headings[column : column + 1])
        return max(row.number(column, "a frequency"), 0.0) * (1000 if in_kilohertz else 1)

    if columns.low is None or columns.high is None:
        return None
    if not row.text(columns.low) and not row.text(columns.high):
        return None
    low = hertz(columns.low)
    high = hertz(columns.high)
    if high < low:
        raise row.error(f"the range ends at {high:g} Hz, before it starts at {low:g} Hz")
    return (low, high) if high else None


def _names(table: Table, row: Row, columns: Columns) -> list[tuple[str, str]]:
    """The text and the tier of each label in a row."""
    if columns.tier_columns:
        return [(row.text(n), table.titles[n]) for n in columns.tier_columns if row.text(n)]
    return [(" ".join(filter(None, map(row.text, columns.texts))), row.text(columns.tier))]
