"""Rows of cells from a text table, as editors and spreadsheets save it."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from unweave.errors import UnweaveError
from unweave.files import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_COMMENT = re.compile("#(?![A-Z/0]+[!?]$|N/A$)")
"""A spreadsheet's error value is not one."""


def number(cell: str) -> float | None:
    """With a decimal point or a decimal comma."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Row:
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
    header: list[str]
    """In lower case. Empty if the file has none."""
    rows: list[Row]

    def column(self, *starts: str) -> int | None:
        """The first column whose heading starts in one of these ways, tried in order."""
        found = (
            n for start in starts for n, name in enumerate(self.header) if name.startswith(start)
        )
        return next(found, None)


def read_table(path: Path) -> Table:
    """The data begin at the first row with two numbers. Titles, comments and blank rows are
    skipped."""
    lines = re.split(r"\r\n|\r|\n", read_text(path).replace("\x1a", ""))
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;"\xa0')]
    sample = [line for _, line in numbered[:60]]
    delimiter = max("\t;|, ", key=lambda d: sum(_is_data(_cells(line, d)) for line in sample))
    rows = [Row(path, n, _cells(line, delimiter)) for n, line in numbered]
    first = next((index for index, row in enumerate(rows) if _is_data(row.cells)), None)
    if first is None:
        raise UnweaveError(f"{path}: found no rows of numbers")
    header = (
        rows[first - 1].cells
        if first and len(list(filter(None, rows[first - 1].cells))) > 1
        else []
    )
    if first and _is_damaged(rows[first - 1].cells, rows[first].cells):
        raise rows[first - 1].error("expected a row of headings, or of numbers")
    data = [row for row in rows[first:] if not _COMMENT.match(row.cells[0]) and row.cells != header]
    while data and all(number(cell) is None for cell in data[-1].cells):  # a footer
        data.pop()
    return Table([" ".join(name.lstrip("# ").lower().split()) for name in header], data)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.split("[ \t]+", line.strip())  # a no-break space is part of a number
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _is_damaged(above: list[str], first: list[str]) -> bool:
    """Whether the row above the data is no heading, but data with a cell spoiled."""
    numbers = [number(cell) is not None for cell in above]
    alike = len(above) == len(first) and not above[0].startswith("# ")
    return (alike and any(numbers)) or (numbers[0] and len(list(filter(None, above))) > 1)


def _is_data(cells: list[str]) -> bool:
    return sum(number(cell) is not None for cell in cells) >= 2
