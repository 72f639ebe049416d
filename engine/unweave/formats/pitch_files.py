"""Pitch tracks and note lists, from text tables and Praat's PitchTier."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats import praat
from unweave.formats.pitch_columns import (
    FLAGS,
    NOTE_NAME,
    Layout,
    has_pitch_headings,
    hop_of,
    layouts_by_headings,
    layouts_without_headings,
)
from unweave.formats.tables import MISSING, AmbiguousColumns, Row, Table, parse_table
from unweave.formats.times import Extent, Warn, check_seconds, ignore, read_times, stated_unit
from unweave.project.guides import TimeUnit
from unweave.project.pitches import Curve, Notes, key_hertz

__all__ = ["PITCH_SUFFIXES", "UNIT_ADVICE", "AmbiguousColumns", "Layout", "read_pitches"]

PITCH_SUFFIXES = ("csv", "txt", "tsv", "f0", "PitchTier")
"""The suffixes for file choosers. How a file is read is decided by its content."""
UNIT_ADVICE = "say so in a heading, such as “time (ms)”, or give `pitch.unit`"

_SURE = 0.5
"""The least confidence at which a pitch is taken."""
_UNPITCHED = 0.21
"""The confidence below which there is no pitch, as torchcrepe advises. Up to `_SURE` is unknown."""
_GAP_HOPS = 2.5
"""The step between a tracker's rows beyond which there is a pause. One dropped row is not."""
_HOPS_MS = (2, 50)
_LEAST_ROWS_FOR_MS = 20


@dataclass(frozen=True, eq=False)
class _Reading:
    """A table's columns under one layout."""

    layout: Layout
    times: Array
    stops: Array | None
    pitches: Array
    """Hertz or MIDI notes, as the layout says; zero for none."""


def read_pitches(
    path: Path,
    columns: Layout = (),
    *,
    unit: TimeUnit | None = None,
    extent: Extent | None = None,
    warn: Warn = ignore,
) -> Curve | Notes:
    """A file's pitch track or its notes, in seconds and hertz.

    Without ``columns`` and ``unit``, the headings decide; without those, the only order that makes
    sense. Times in samples need the ``extent``.
    """
    lines = praat.read_guide_lines(path)
    if praat.is_praat(lines):
        times, hertz = np.array(praat.read_pitch_tier(path, lines)).reshape(-1, 2).T
        return _curve(path, times, np.maximum(hertz, 0))
    table = parse_table(path, lines, has_pitch_headings)
    reading = _only_reading(table, columns, unit, extent, warn)
    hertz = reading.pitches
    if "hz" not in reading.layout:
        hertz = key_hertz(np.minimum(hertz, 140)) * (hertz > 0)
    if reading.stops is None:
        return _curve(path, reading.times, _where_voiced(table, reading.layout, hertz))
    _check_pitched(path, hertz)
    kept = hertz > 0
    return Notes(reading.times[kept], reading.stops[kept], hertz[kept], np.zeros(kept.sum(), bool))


def _only_reading(
    table: Table, columns: Layout, given: TimeUnit | None, extent: Extent | None, warn: Warn
) -> _Reading:
    layouts = [columns] if columns else layouts_by_headings(table)
    time_column = layouts[0].index("time") if layouts else table.first_value_column()
    unit = given or stated_unit(table, time_column)
    times = read_times(table.rows, time_column, unit, extent)
    if not unit and _is_in_milliseconds(times, extent):
        unit = "ms"
        times = times / 1000
        warn(f"The times in {table.path.name} were read as milliseconds.")
    for group in [layouts] if layouts else layouts_without_headings(table, times):
        readings = [_read(table, layout, times, unit, extent) for layout in group]
        sensible = [r for r in readings if columns or _makes_sense(r, strictly=len(group) > 2)]
        if len(sensible) > 1:
            advice = "add headings, or give `pitch.columns`"
            raise AmbiguousColumns(table.path, [reading.layout for reading in sensible], advice)
        if sensible:
            check_seconds(table.path, times.max(), UNIT_ADVICE)
            if not layouts and "confidence" in sensible[0].layout:
                warn(f"The column after the pitch in {table.path.name} was read as a confidence.")
            return sensible[0]
    raise UnweaveError(
        f"{table.path}: expected rows of seconds and hertz, or notes of start, length and pitch"
    )


def _is_in_milliseconds(times: Array, extent: Extent | None) -> bool:
    """Whether many rows are evenly some seconds apart: no tracker's are, unless it writes ms."""
    hop = hop_of(times, longest=_HOPS_MS[1])
    if len(times) < _LEAST_ROWS_FOR_MS or not hop or hop < _HOPS_MS[0]:
        return False
    if extent is None:
        return len(times) >= 5 * _LEAST_ROWS_FOR_MS  # with less to go by, ask for more
    return times.max() > 10 * extent.duration


def _read(
    table: Table, layout: Layout, times: Array, unit: str | None, extent: Extent | None
) -> _Reading:
    def seconds(column: int) -> Array:
        return read_times(table.rows, column, stated_unit(table, column) or unit, extent)

    stops = None
    if "duration" in layout:
        stops = times + seconds(layout.index("duration"))
    elif "end" in layout:
        stops = seconds(layout.index("end"))
    column = layout.index("hz" if "hz" in layout else "midi")
    pitches = np.array([_pitch(row, column, named="hz" not in layout) for row in table.rows], float)
    if "khz" in "".join(table.headings[column : column + 1]):
        pitches *= 1000
    return _Reading(layout, times, stops, pitches)


def _pitch(row: Row, column: int, *, named: bool) -> float:
    """Read a pitch: zero for nothing, NaN or a negative guess. ``named`` allows ``C#4``."""
    cell = row.text(column)
    if cell.lower() in MISSING:
        return 0.0
    if named and (name := NOTE_NAME.fullmatch(cell)):
        accidental = {"": 0, "#": 1, "♯": 1}.get(name[2], -1)
        return "C D EF G A B".index(name[1]) + accidental + 12 * (int(name[3]) + 1)
    return max(row.number(column, "a pitch"), 0.0)


def _makes_sense(reading: _Reading, *, strictly: bool) -> bool:
    pitched = reading.pitches[reading.pitches > 0]
    if not len(pitched):
        return "hz" in reading.layout
    low, high = (16, 20_000) if "hz" in reading.layout else (12, 127)
    if np.median(pitched) < low or pitched.max() > high:
        return False
    if reading.stops is None:
        return True
    lengths = reading.stops - reading.times
    piled = reading.stops[:-1] > reading.times[1:] + 10
    odd = np.median(lengths) > 15 or piled.sum() > 0.3 * len(piled)
    return bool(lengths.min() >= 0 and not (strictly and odd))


def _where_voiced(table: Table, layout: Layout, hertz: Array) -> Array:
    """The pitches, with zero or NaN where the tracker itself does not believe them.

    pYIN's probability is often low on frames that it calls voiced, so its verdict comes first: as
    a flag, or as the rows that it left without a pitch.
    """
    if "voiced" in layout and any(table.cells(layout.index("voiced"))):
        return np.where(_shares(table, layout.index("voiced")) >= 0.5, hertz, 0.0)
    if "confidence" not in layout or not any(table.cells(layout.index("confidence"))):
        return hertz
    column = layout.index("confidence")
    if "prob" in "".join(table.headings[column : column + 1]) and not hertz.all():
        return hertz
    confidence = _shares(table, column)
    if hertz.any() and not (confidence >= _SURE).any():
        raise UnweaveError(
            f"{table.path}: no pitch has a confidence of {_SURE} or more; to use them anyway, "
            'call that column "other" in `pitch.columns`'
        )
    doubtful = np.where((confidence < _UNPITCHED) | (hertz == 0), 0.0, np.nan)
    return np.where(confidence >= _SURE, hertz, doubtful)


def _shares(table: Table, column: int) -> Array:
    """A column of flags, shares or percentages, from 0 to 1."""

    def share(row: Row) -> float:
        cell = row.text(column).lower()
        if cell in FLAGS or cell in MISSING:
            return FLAGS.get(cell, 0.0)
        bare = Row(row.path, row.line, [*row.cells[:column], cell.removesuffix("%").strip()])
        return bare.number(column, "a confidence") / (100 if cell.endswith("%") else 1)

    values = np.array([share(row) for row in table.rows])
    return values / 100 if values.max() > 10 else values


def _curve(path: Path, times: Array, hertz: Array) -> Curve:
    """A track, unpitched wherever a tracker left its rows out."""
    _check_pitched(path, hertz)
    if hop := hop_of(times):
        order = np.sort(times)
        gaps = np.flatnonzero(np.diff(order) > _GAP_HOPS * hop)
        times = np.concatenate([times, order[gaps] + hop, order[gaps + 1] - hop])
        hertz = np.pad(hertz, (0, 2 * len(gaps)))
    order = np.argsort(times, kind="stable")
    return Curve(times[order], hertz[order])


def _check_pitched(path: Path, hertz: Array) -> None:
    if not (hertz > 0).any():
        raise UnweaveError(f"{path}: it holds no pitch")
