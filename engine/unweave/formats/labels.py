"""Audacity labels and Raven selections, as marks or silent ranges."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import msgspec

from unweave.errors import UnweaveError
from unweave.formats.tables import Row, Table, number, read_table
from unweave.project.base import TimeRange
from unweave.project.marks import Box, Span
from unweave.project.values import MAX_MARKS, Source

Use = Literal["here", "not here", "silent"]


@dataclass(frozen=True)
class Label:
    time: TimeRange
    hz: tuple[float, float] | None
    text: str


def read_labels(path: Path) -> list[Label]:
    """Those that last for a while; a label on a single instant marks nothing."""
    table = read_table(path)
    labels = (
        _with_headings(table) if table.column("begin", "start") is not None else _audacity(table)
    )
    labels = [label for label in dict.fromkeys(labels) if label.time[0] < label.time[1]]
    if not labels:
        raise UnweaveError(f"{path}: no label covers a stretch of time")
    return labels


def with_labels(source: Source, labels: Iterable[Label], use: Use) -> Source:
    marks, silent = list(source.marks), list(source.silent)
    for label in labels:
        if use == "silent":
            silent.append(label.time)
        else:
            marks.append(
                Box(label.time, label.hz, says=use) if label.hz else Span(label.time, says=use)
            )
    if max(len(marks), len(silent)) > MAX_MARKS:
        raise UnweaveError(f"A source holds at most {MAX_MARKS} marks and as many silent ranges.")
    return msgspec.structs.replace(source, marks=tuple(marks), silent=tuple(silent))


def _range(row: Row, first: int, second: int, what: str) -> tuple[float, float]:
    start, stop = row.number(first, what), row.number(second, what)
    if stop < start:
        raise row.error(f"the range ends at {stop:g}, before it starts at {start:g}")
    return start, stop


def _audacity(table: Table) -> list[Label]:
    """A row that starts with a backslash gives the frequencies of the label above it."""
    labels: list[Label] = []
    for row in table.rows:
        if row.cells[0] == "\\" and labels:
            low, high = row.number(1, "a frequency"), row.number(2, "a frequency")  # -1 is open
            hz = sorted((max(low, 0.0), high if high >= 0 else 1e6))
            labels[-1] = replace(labels[-1], hz=(hz[0], hz[1]))
        else:
            labels.append(Label(_range(row, 0, 1, "a time"), None, " ".join(row.cells[2:]).strip()))
    return labels


def _with_headings(table: Table) -> list[Label]:
    start, stop = (
        table.column("begin time", "start", "begin"),
        table.column("end time", "end", "stop"),
    )
    low, high = table.column("low freq"), table.column("high freq")
    name = table.column("annotation", "label", "species", "name", "tag", "text", "note")
    if start is None or stop is None:
        raise table.rows[0].error("no column is headed “End Time”")
    if name is None and number(table.rows[0].text(len(table.header) - 1)) is None:
        name = len(table.header) - 1
    labels = []
    for row in table.rows:
        hz = None if low is None or high is None else _range(row, low, high, "a frequency")
        hz = hz and (max(hz[0], 0.0), max(hz[1], 0.0))
        labels.append(Label(_range(row, start, stop, "a time"), hz, row.text(name)))
    return labels
