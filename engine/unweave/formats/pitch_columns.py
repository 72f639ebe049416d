"""The layouts that a table of pitches could have: by its headings, or by its first rows."""

import re

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats.tables import MISSING, Table, number
from unweave.project.guides import Column

Layout = tuple[Column, ...]
PITCHES: tuple[Column, ...] = ("hz", "midi")
FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "voiced": 1.0, "unvoiced": 0.0}
NOTE_NAME = re.compile(r"([A-G])([#♯b♭]?)(-?\d)")

# The first pattern that a plain heading matches gives its role.
_ROLES: tuple[tuple[str, Column], ...] = (
    (r"\b(bend|velocity|file|index|id|count|rate)|unvoiced|aperiod", "other"),
    (r"\b(conf|prob|periodicity|harmonicity|clarity|strength|certainty)", "confidence"),
    (r"\b(voiced|voicing|vuv)\b", "voiced"),
    (r"\bk?hz\b", "hz"),
    (r"\b(end|endtime|offset|stop|tmax)\b", "end"),
    (r"\b(dur|length)", "duration"),
    (r"\b(time|onset|start|begin)|^(t|tmin|s|secs?|seconds?|ms|msec|milli\w*|t m?s)$", "time"),
    (r"\b(midi|note|key)", "midi"),
    (r"\b(freq|f0|f 0|pitch|value|fundamental)", "hz"),
)
_OTHER_SCALES = r"\b(st|semitones?|cents?|mel|erb|bark|log)\b"
_LONGEST_HOP_S = 0.1
_USUAL_HOP_S = 0.05
"""The hop up to which rows are surely a track. Up to the longest hop, they may be quick notes."""


def has_pitch_headings(headings: list[str]) -> bool:
    """Whether the headings name a time, and a frequency or a MIDI key."""
    roles = _roles(headings)
    return "time" in roles and ("hz" in roles or "midi" in roles)


def layouts_by_headings(table: Table) -> list[Layout]:
    """One layout, or two if a heading leaves open whether pitches are hertz or MIDI notes."""
    if not has_pitch_headings(table.headings):
        return []
    layout = _roles(table.headings)
    if "hz" not in layout:
        return [layout]
    column = layout.index("hz")
    if re.search(_OTHER_SCALES, table.headings[column]):
        if "midi" in layout:
            return [_with(layout, "hz", "other")]
        raise UnweaveError(
            f"{table.path}: {table.titles[column]!r} is neither hertz nor MIDI notes"
        )
    layout = _with(layout, "midi", "other")
    if table.headings[column] not in ("pitch", "value"):
        return [layout]
    as_notes = _with(layout, "hz", "midi")
    return [as_notes] if any(map(NOTE_NAME.fullmatch, table.cells(column))) else [layout, as_notes]


def layouts_without_headings(table: Table, times: Array) -> list[list[Layout]]:
    """Groups of layouts, the likelier first. ``times`` are the first values of the rows."""
    lead = table.first_value_column()
    names: Layout = tuple("other" for _ in range(lead))
    rating: Layout = ("confidence",) if _is_confidence(table.cells(lead + 2)) else ()
    tracks: list[Layout] = [(*names, "time", pitch, *rating) for pitch in PITCHES]
    hop = hop_of(times)
    if not hop and _holds_labels(table, times, lead):
        raise UnweaveError(f"{table.path}: its rows look like labels, with no column of pitches")
    if (hop and hop <= _USUAL_HOP_S) or number(table.rows[0].text(lead + 2)) is None:
        return [tracks]
    lengths: Layout = ("duration", "end")
    orders = [(length, pitch) for length in lengths for pitch in PITCHES]
    notes: list[Layout] = [(*names, "time", *order[::way]) for order in orders for way in (1, -1)]
    if hop:
        return [notes + tracks]
    crowded = len(times) > 8 and np.median(np.diff(times)) <= _USUAL_HOP_S
    return [notes, tracks] if crowded else [notes]


def hop_of(times: Array, *, longest: float = _LONGEST_HOP_S) -> float | None:
    """The step between a tracker's rows, or None if rows are sparse or uneven, as by hand."""
    steps = np.diff(np.unique(times))
    if len(steps) < 2:
        return None
    hop = float(np.median(steps))
    even = np.mean(np.abs(steps - hop) <= 0.35 * hop)  # times are rounded, and rows left out
    return hop if even >= 0.7 and hop <= 1.001 * longest else None


def _holds_labels(table: Table, times: Array, lead: int) -> bool:
    """Whether rows are a start, an end and a text. Ends follow their starts; pitches do not."""
    if "end" in _roles(table.headings):
        return True
    ends = np.array([number(cell) for cell in table.cells(lead + 1)], float)
    texts = [cell for cell in table.cells(lead + 2) if cell and number(cell) is None]
    return bool(texts and np.all(ends >= times) and np.median(ends - times) < 16)


def _roles(headings: list[str]) -> Layout:
    layout: list[Column] = []
    for heading in headings:
        roles = [role for pattern, role in _ROLES if re.search(pattern, heading)]
        layout.append(roles[0] if roles and roles[0] not in layout else "other")
    counters = [
        n for n, heading in enumerate(headings) if re.fullmatch("(sample|frame)s?", heading)
    ]
    if "time" not in layout and counters:
        layout[counters[0]] = "time"
    return tuple(layout)


def _with(layout: Layout, old: Column, new: Column) -> Layout:
    return tuple(new if role == old else role for role in layout)


def _is_confidence(cells: list[str]) -> bool:
    """Whether all values lie from 0 to 1, and some in the upper half, unlike a quiet level."""
    present = [cell.lower() for cell in cells if cell.lower() not in MISSING]
    values = np.array([FLAGS.get(cell, number(cell)) for cell in present], float)
    return bool(len(values) and values.min() >= 0 and 0.5 <= values.max() <= 1)
