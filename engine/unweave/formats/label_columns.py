"""Which column of a table of labels holds what: by its heading, or by the only order that fits."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats.pitch_columns import has_pitch_headings, hop_of
from unweave.formats.tables import AmbiguousColumns, Table, is_value, number
from unweave.formats.times import clock_seconds, heading_unit

Role = Literal["start", "end", "duration", "low", "high", "text", "tier", "other"]
Layout = tuple[Role, ...]

_AUDACITY: Layout = ("start", "end", "text")
_SONIC_VISUALISER: Layout = ("start", "other", "duration", "text")
_VAMP: Layout = ("start", "duration", "other", "text")
_NUMBERED: Layout = ("other", "start", "end", "text")
_BOXES: Layout = ("start", "end", "low", "high", "text")

# Patterns for plain headings, the most telling first.
_STARTS = (
    r"(begin|start) ?time",
    r"\b(begin|start|onset)",
    r"^(tmin|xmin|from|in|t0|t ?start)\b",
    r"^(time|timestamp|position|offset|frame|sample)( \w+)?$",
)
_ENDS = (r"(end|stop) ?time", r"\b(end|ends|stop|finish|offset)\b", r"^(tmax|xmax|to|out|t ?end)\b")
_DURATIONS = (r"^(dur|length|len\b|delta time)",)
_LOWS = (r"\b(low|lower|min|minimum) ?(f\b|freq|hz|khz)", r"^(f|freq\w*) ?(low|min)")
_HIGHS = (r"\b(high|upper|max|maximum) ?(f\b|freq|hz|khz)", r"^(f|freq\w*) ?(high|max)")
_TEXTS = (
    r"^annotations?\b", r"\blabels?\b", "^common name", "^species", "^scientific name", "^speaker",
    r"\bname\b", r"^tags?\b", r"\btext\b", r"^(word|class|event|title|transcript)", "^notes?$",
    "^(description|comment)",
)  # fmt: skip
_FILES = r"\b(file|filename|filepath|path|folder|indir)\b"
_NO_TIMES = rf"{_FILES}|\b(date|clock|hour|format|freq\w*|hz|rate)\b"
_NO_TEXTS = rf"{_FILES}|^(view|channel|selection|colou?r|time format|tier.*|participant)$"
_OVERRUN_S = 10
"""How far most labels may run into the next, before the column that ends them is no time."""


@dataclass(frozen=True)
class Columns:
    """Which column of a table of labels holds what, counted from zero."""

    start: int
    end: int | None = None
    duration: int | None = None
    low: int | None = None
    high: int | None = None
    texts: tuple[int, ...] = ()
    """The columns that, joined, are a label's text."""
    tier: int | None = None
    tier_columns: tuple[int, ...] = ()
    """The columns of ELAN's export with one for each tier, in place of ``texts`` and ``tier``."""


def has_label_headings(headings: list[str]) -> bool:
    """Whether the headings name the times of a label."""
    return _time_columns(headings) is not None


def find_columns(table: Table, layout: Layout = ()) -> Columns:
    """The table's columns as ``layout`` gives them, or else as the table itself shows."""
    if layout:
        return _from_layout(table, layout)
    if times := _time_columns(table.headings):
        return _by_headings(table, *times)
    if lead := table.first_value_column():
        return _after_names(table, lead)
    return _from_layout(table, _only_layout(table))


def _matching(headings: list[str], patterns: tuple[str, ...], unless: str = "$^") -> list[int]:
    return [
        column
        for pattern in patterns
        for column, heading in enumerate(headings)
        if re.search(pattern, heading) and not re.search(unless, heading)
    ]


def _time_columns(headings: list[str]) -> tuple[int, int | None, int | None] | None:
    """The start, the end and the duration. Of several units, the handiest is taken."""

    def best(patterns: tuple[str, ...], taken: int | None = None) -> int | None:
        columns = [n for n in _matching(headings, patterns, _NO_TIMES) if n != taken]
        columns.sort(key=lambda n: heading_unit(headings[n]) in ("samples", "frames", "beats"))
        return next(iter(columns), None)

    start = best(_STARTS)
    end = best(_ENDS, start)
    duration = best(_DURATIONS)
    return None if start is None or (end is None and duration is None) else (start, end, duration)


def _by_headings(table: Table, start: int, end: int | None, duration: int | None) -> Columns:
    headings = table.headings
    usable = [
        column
        for column, heading in enumerate(headings)
        if any(table.cells(column)) and not re.search(_NO_TEXTS, heading)
    ]
    wordy = [n for n in usable if not all(is_value(cell) for cell in table.cells(n) if cell)]
    named = [n for n in _matching(headings, _TEXTS) if n in usable]
    tiers = _matching(headings, ("^tier",)) + _matching(headings, (_FILES,), r"offset|samp|dur")
    is_elan = " - " in table.titles[start] and not _matching(headings, ("^tier", "^annotation"))
    texts = tuple((named or wordy[::-1])[:1])
    if table.delimiter == " " and texts == (len(headings) - 1,):
        texts = tuple(range(texts[0], _width(table)))
    return Columns(
        start=start,
        end=end,
        duration=duration,
        low=next(iter(_matching(headings, _LOWS)), None),
        high=next(iter(_matching(headings, _HIGHS)), None),
        texts=texts,
        tier=next(
            (n for n in tiers if "tier" in headings[n] or len(set(table.cells(n))) > 1), None
        ),
        tier_columns=tuple(wordy) if is_elan and wordy[1:] else (),
    )


def _after_names(table: Table, lead: int) -> Columns:
    """Columns of names, times, then perhaps a text. ELAN gives each time in up to three forms."""

    def form(column: int) -> tuple[int, bool]:
        cell = table.rows[0].text(column)
        return cell.count(":"), cell.isdigit()

    last = _width(table) - 1
    repeated = last > lead + 3 and form(lead + 1) != form(lead)
    alike = [n for n in range(lead + 1, last + 1) if form(n) == form(lead) or not repeated]
    end = next(iter(alike), lead + 1)
    lengths = _values(table, end) - _values(table, lead)
    if last <= end or np.allclose(_values(table, last), lengths, atol=0.002):
        return Columns(lead, end, texts=(lead - 1 if any(table.cells(lead - 1)) else 0,))
    return Columns(lead, end, texts=(last,), tier=0)


def _only_layout(table: Table) -> Layout:
    """The layout of rows that begin with numbers, under no headings that are understood."""
    first, second, third, fourth = (_values(table, column) for column in range(4))
    width = _width(table)
    hop = hop_of(first)
    if has_pitch_headings(table.headings) or (hop and np.mean(second > first + _OVERRUN_S) > 0.2):
        raise UnweaveError(f"{table.path}: its rows look like a pitch track, not like labels")
    if np.isnan([first, second, third]).any() or (width == 3 and table.delimiter == "\t"):
        return _SONIC_VISUALISER if _has_nanoseconds(table) else _AUDACITY
    if _has_nanoseconds(table):
        return _SONIC_VISUALISER
    if width > 3 and np.allclose(third, second - first, atol=0.002):
        return ("start", "end", "other", "text")
    if np.all(second >= first) and np.all(fourth > third) and np.median(fourth) >= 100:
        return _BOXES
    plain: Layout = ("start", "end", "other", "text") if width > 3 else _AUDACITY
    readings = {plain: (first, second), _SONIC_VISUALISER: (first, first + third)}
    if not _is_plausible(first, second):
        readings[_VAMP] = (first, first + second)
    if first[0] in (0, 1) and np.all(np.diff(first) == 1) and table.rows[0].text(0).isdigit():
        readings[_NUMBERED] = (second, third)
    layouts = [layout for layout, times in readings.items() if _is_plausible(*times)]
    if len(layouts) == 1:
        return layouts[0]
    advice = "add a row of headings, such as start, end, duration and label"
    raise AmbiguousColumns(table.path, layouts or list(readings), advice)


def _has_nanoseconds(table: Table) -> bool:
    """Whether columns 1 and 3 alone have the nine decimals of Sonic Visualiser's times."""
    precise = [
        all(re.fullmatch(r"\d+[.,]\d{9}", cell) for cell in table.cells(n)) for n in range(3)
    ]
    return precise == [True, False, True]


def _is_plausible(starts: Array, stops: Array) -> bool:
    order = np.argsort(starts)
    piled = stops[order][:-1] > starts[order][1:] + _OVERRUN_S
    return bool(np.all(stops >= starts) and piled.sum() <= len(piled) / 2)


def _from_layout(table: Table, layout: Layout) -> Columns:
    """A layout's columns. The text runs to a row's end, but for numbers such as a confidence."""
    place = {role: column for column, role in enumerate(layout)}
    first = place.get("text", _width(table))
    rest = range(first + 1, _width(table))
    if table.delimiter != " ":
        rows = [row for row in table.rows if row.cells[0] != "\\"]
        words = [n for n in rest if not all(is_value(row.text(n)) for row in rows)]
    else:
        words = list(rest)
    return Columns(
        start=place["start"],
        end=place.get("end"),
        duration=place.get("duration"),
        low=place.get("low"),
        high=place.get("high"),
        texts=(first, *words),
        tier=place.get("tier"),
    )


def _width(table: Table) -> int:
    """The number of columns, without empty ones at the right."""
    return max(n + 1 for row in table.rows for n, cell in enumerate(row.cells) if cell)


def _values(table: Table, column: int) -> Array:
    """A column's numbers or clock times, with NaN for any other cell."""
    cells = table.cells(column)
    return np.array([clock_seconds(cell) if ":" in cell else number(cell) for cell in cells], float)
