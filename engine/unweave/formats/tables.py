"""Rows of cells from a text table, as programs, editors and spreadsheets save it."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import multimode

from unweave.errors import UnweaveError
from unweave.runtime.safe_files import read_text

MISSING = ("", "nan", "na", "n/a", "#n/a", "none", "null", "undefined", "--undefined--", "-", "?")
"""What programs write where they have no value, in lower case."""

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_TIME_IN_PARTS = re.compile(r"-?\d+(:\d+)+([.,;]\d+)?|\d+([.;]\d+){2,3}", re.ASCII)
_DECIMAL_COMMAS = re.compile(r"\s*-?\d+,\d+[\t; ]+(-?\d|$)")
_COMMENT = re.compile("#(?![A-Z/0]+[!?]$|N/A$)")
"""The start of a comment. A spreadsheet's error value is not one."""
_UNIT = re.compile(
    r"-|[(\[]?(s|sec|seconds|ms|msec|milliseconds|samples|k?hz)[)\]]?", re.IGNORECASE
)
_WORD = re.compile(r'"[^"]*"(?!\S)|(?:^# +)?(?:[^ \t]*[a-zA-Z]\d? [(\[]\w+[)\]]|[^ \t]+)')
"""A cell between spaces. A heading keeps its unit, and a number its no-break space."""
_INVISIBLE = dict.fromkeys(map(ord, "\x1a\ufeff\u200b"))
_SAMPLE_LINES = 60
_MOST_LINES_IN_A_CELL = 10


class AmbiguousColumns(UnweaveError):
    """A table without headings that makes sense in several ``layouts``."""

    def __init__(self, path: Path, layouts: Sequence[tuple[str, ...]], advice: str) -> None:
        self.layouts = layouts
        choices = " or ".join(map(json.dumps, layouts))
        super().__init__(f"{path}: its columns could be {choices}; {advice}")


def number(cell: str) -> float | None:
    """The value of a cell with a decimal point or a decimal comma, or None if it is no number."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    return value if math.isfinite(value) else None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a clock time, a timecode or a place in bars and beats."""
    return number(cell) is not None or bool(_TIME_IN_PARTS.fullmatch(cell))


def plain_heading(title: str) -> str:
    """A heading as lower-case words: ``startTime_(ms)`` becomes ``start time ms``."""
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", title).lower()
    joined = re.sub(r"\b(k) (hz)|\b(m) (s|sec)\b", r"\1\2\3\4", spaced)
    return " ".join(re.findall(r"[^\W_]+", joined))


def read_lines(path: Path) -> list[str]:
    """A text file's lines, whichever system ended them."""
    return re.split(r"\r*\n|\r", read_text(path).translate(_INVISIBLE))


@dataclass(frozen=True)
class Row:
    """The cells of one line, with its file and line number for errors."""

    path: Path
    line: int
    cells: list[str]

    def error(self, problem: str) -> UnweaveError:
        return UnweaveError(f"{self.path}: line {self.line}: {problem}")

    def text(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def number(self, column: int, what: str) -> float:
        value = number(self.text(column))
        if value is None or abs(value) > 1e9:
            raise self.error(f"expected {what} in column {column + 1}, not {self.text(column)!r}")
        return value


@dataclass(frozen=True)
class Table:
    """The rows of a text file, under any headings."""

    path: Path
    titles: list[str]
    """The headings as they are written. Empty if the file has none."""
    rows: list[Row]
    delimiter: str

    @cached_property
    def headings(self) -> list[str]:
        return [plain_heading(title) for title in self.titles]

    def cells(self, column: int) -> list[str]:
        return [row.text(column) for row in self.rows]

    def first_value_column(self) -> int:
        """The number of text columns, such as a file's name, that stand before the values."""
        rows = (row.cells for row in self.rows[:_SAMPLE_LINES])
        leads = [next((n for n, cell in enumerate(cells) if is_value(cell)), 0) for cells in rows]
        return min(multimode(leads))


def parse_table(path: Path, lines: list[str], understood: Callable[[list[str]], bool]) -> Table:
    """The table in a file's lines, without titles, comments, blank rows and a footer.

    It begins below headings that are ``understood``, or else at the first row of values.
    """
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;"\xa0')]
    if numbered and re.match(r"\s*(<[?!a-z]|\{|\[\s*([{[]|$))", numbered[0][1]):
        raise UnweaveError(f"{path}: this is XML or JSON, not a table; export it as CSV or text")
    delimiter = _delimiter([line for _, line in numbered], understood)
    rows = list(_rows(path, numbered, delimiter))
    if delimiter == " ":
        rows = _without_prose(rows)
    titles, first = _top(rows, understood)
    names_first = bool(titles) and _is_header(titles[1:], understood)
    data = [
        row
        for row in rows[first:]
        if row.cells != titles
        and (not _COMMENT.match(row.cells[0]) or (names_first and _is_data(row.cells[1:])))
    ]
    while data and _is_footer(data[-1].cells, data[0].cells, delimiter):
        data.pop()
    if not data:
        raise UnweaveError(f"{path}: found no rows of numbers")
    if titles and data[1:] and _is_units(data[0].cells):
        units = data.pop(0)
        titles = [f"{title} {units.text(n)}" for n, title in enumerate(titles)]
    return Table(path, titles, data, delimiter)


def _delimiter(lines: list[str], understood: Callable[[list[str]], bool]) -> str:
    """The delimiter that gives the most rows of values, in a sample from all over the file."""
    sample = lines[:_SAMPLE_LINES] + lines[_SAMPLE_LINES :: 1 + len(lines) // _SAMPLE_LINES]
    commas_are_decimal = sum(bool(_DECIMAL_COMMAS.match(line)) for line in sample) > len(sample) / 2

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [_cells(line, delimiter) for line in sample]
        headed = delimiter != " " and any(_is_header(cells, understood) for cells in rows)
        return headed and any(any(map(is_value, cells)) for cells in rows), sum(map(_is_data, rows))

    candidates = "\t;| " if commas_are_decimal else "\t;|, "
    return max(candidates, key=merit)


def _rows(path: Path, numbered: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(numbered):
        line_number, line = numbered[index]
        count = 1
        if line.count('"') % 2 and delimiter != " ":
            following = [text for _, text in numbered[index : index + _MOST_LINES_IN_A_CELL]]
            count = _lines_in_row(following, delimiter)
            line = " ".join(following[:count])
        yield Row(path, line_number, _cells(line, delimiter))
        index += count


def _lines_in_row(lines: list[str], delimiter: str) -> int:
    """How many lines a quoted cell runs over; one, if the quote is only a part of its text."""
    for count, line in enumerate(lines[1:], 2):
        before, quote, _ = line.replace('""', "").partition('"')
        if _is_data(before.split(delimiter)):
            break
        if quote:
            return count
    return 1


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line.strip())] or [""]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", cell) for cell in line.split(delimiter)]
    return [cell.strip() for cell in cells]


def _without_prose(rows: list[Row]) -> list[Row]:
    """Drop a title, which between spaces looks like headings but has more words than columns."""
    width = max((len(row.cells) for row in rows if _is_data(row.cells)), default=0)
    return [row for row in rows if len(row.cells) <= width + 1 or any(map(is_value, row.cells))]


def _top(rows: list[Row], understood: Callable[[list[str]], bool]) -> tuple[list[str], int]:
    """The headings, and the index of the first row below them."""
    first = next((n for n, row in enumerate(rows) if _is_data(row.cells)), len(rows))
    for index in reversed(range(min(first + 1, len(rows)))):
        if _is_header(rows[index].cells, understood):
            return rows[index].cells, index + 1
    while 0 < first < len(rows) and _is_lone_number(rows[first - 1].cells):
        first -= 1
    if first in (0, len(rows)):
        return [], first
    above = rows[first - 1]
    if _is_damaged(above.cells, rows[first].cells):
        raise above.error("expected a row of headings, or of numbers")
    return (above.cells if sum(map(bool, above.cells)) > 1 else []), first


def _is_header(cells: list[str], understood: Callable[[list[str]], bool]) -> bool:
    return not _is_data(cells) and understood([plain_heading(cell) for cell in cells])


def _is_data(cells: list[str]) -> bool:
    """Whether a row has two values, or a time and then a sign that its value is missing."""
    if cells[1:] and is_value(cells[0]) and cells[1].lower() in MISSING:
        return True
    return sum(map(is_value, cells)) >= 2


def _is_lone_number(cells: list[str]) -> bool:
    return len(cells) == 1 and is_value(cells[0])


def _is_damaged(above: list[str], first: list[str]) -> bool:
    """Whether the row above the data is no heading, but data with a cell spoiled."""
    values = [is_value(cell) for cell in above]
    alike = len(above) == len(first) and not above[0].startswith("# ")
    return (alike and any(values)) or (values[0] and sum(map(bool, above)) > 1)


def _is_units(cells: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, cells)) and not any(map(is_value, cells))


def _is_footer(cells: list[str], first: list[str], delimiter: str) -> bool:
    """Whether a last row is a remark or a sum, and not data like the ``first`` row."""
    shorter = delimiter == " " or sum(map(bool, cells)) < sum(map(bool, first))
    if cells[0].lower().rstrip(":") in ("total", "sum"):
        return shorter or is_value(first[0])
    return shorter and not any(map(is_value, cells))
