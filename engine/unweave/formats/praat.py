"""Praat's TextGrid and PitchTier text files.

The long and the short form hold the same numbers and quoted texts in the same order. The long one
only adds names between them, which Praat itself skips.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from unweave.errors import UnweaveError
from unweave.formats.label import Label
from unweave.formats.tables import number, read_lines
from unweave.runtime.safe_files import read_start

_TOKEN = re.compile(r'"(?:[^"]|"")*"|![^\n]*|\[[^]\n]*]|[^\s="[]+|=')
_HEADER = re.compile(r'\s*(File type *= *)?"(ooTextFile|Praat chronological)', re.IGNORECASE)


def read_guide_lines(path: Path) -> list[str]:
    """The lines of a file of labels or pitches, unless it is of a binary kind."""
    start = read_start(path, 12)
    if start == b"ooBinaryFile":
        raise UnweaveError(f"{path}: this is a binary Praat file; use Save as text file")
    if start.startswith(b"MThd"):
        raise UnweaveError(f"{path}: this is a MIDI file; import it as a score")
    return read_lines(path)


def is_praat(lines: list[str]) -> bool:
    """Whether the text opens with the header of a Praat file."""
    return any(map(_HEADER.match, lines[:5]))


def read_textgrid(path: Path, lines: list[str]) -> list[Label]:
    """The intervals that have a text, and the points as labels of no length."""
    tokens = _Tokens(path, lines)
    tokens.begin("TextGrid")
    labels = []
    for place in range(tokens.count("the number of tiers")):
        intervals = tokens.text("a tier's class") == "IntervalTier"
        tier = tokens.text("a tier's name") or f"tier {place + 1}"
        tokens.time_range()
        for _ in range(tokens.count("the size of a tier")):
            time = tokens.time_range() if intervals else (tokens.number("a time"),) * 2
            if text := tokens.text("a text in quotes"):
                labels.append(Label(time, None, text, tier))
    tokens.end()
    return labels


def read_pitch_tier(path: Path, lines: list[str]) -> list[tuple[float, float]]:
    """Points of seconds and hertz, from the long, the short or the spreadsheet form."""
    tokens = _Tokens(path, lines)
    tokens.begin("PitchTier")
    count = tokens.count("the number of points")
    points = [(tokens.number("a time"), tokens.number("a pitch")) for _ in range(count)]
    tokens.end()
    return points


class _Tokens:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self._path = path
        self._text = "\n".join(lines)
        self._place = 0
        self._values = self._scan()

    def begin(self, wanted: str) -> None:
        """Read the file's type, its class and its stretch of time."""
        if "chronological" in self.text("the file's type"):
            raise UnweaveError(f"{self._path}: a chronological TextGrid; use Save as text file")
        found = self.text("the object's class")
        if found != wanted:
            advice = "; use Down to PitchTier" if found.split()[:1] == ["Pitch"] else ""
            raise UnweaveError(f"{self._path}: this is a Praat {found}, not a {wanted}{advice}")
        self.time_range()

    def end(self) -> None:
        if any(number(token) is not None for token in self._values):
            raise self._error("there is more than the sizes above announce")

    def text(self, what: str) -> str:
        token = self._next(what)
        if not token.startswith('"'):
            raise self._error(f"expected {what}, not {token!r}")
        return " ".join(token[1:-1].replace('""', '"').split())

    def number(self, what: str) -> float:
        token = self._next(what)
        value = number(token)
        if value is None or abs(value) > 1e9:
            raise self._error(f"expected {what}, not {token[:40]!r}")
        return value

    def count(self, what: str) -> int:
        return int(self.number(what))

    def time_range(self) -> tuple[float, float]:
        start = self.number("a time")
        stop = self.number("a time")
        if stop < start:
            raise self._error(f"the range ends at {stop:g}, before it starts at {start:g}")
        return start, stop

    def _scan(self) -> Iterator[str]:
        """Texts, what starts like a number, and whatever follows an equals sign."""
        previous = ""
        for found in _TOKEN.finditer(self._text):
            token = found[0]
            if previous == "=" or token[0] in '"0123456789+-.\N{MINUS SIGN}':
                self._place = found.start()
                yield token
            previous = token

    def _next(self, what: str) -> str:
        if (token := next(self._values, None)) is None:
            raise self._error(f"the file is cut short; expected {what}")
        return token

    def _error(self, problem: str) -> UnweaveError:
        line = self._text.count("\n", 0, self._place) + 1
        return UnweaveError(f"{self._path}: line {line}: {problem}")
