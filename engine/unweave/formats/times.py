"""Times as other programs write them, and whether they fit a recording."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats.tables import Row, Table
from unweave.project.guides import TimeUnit

Warn = Callable[[str], object]
"""A callback that takes a sentence about how a file was read."""

LONGEST_S = 12 * 3600
"""The longest recording. A later time is in some other unit."""
UNIT_NAMES: dict[TimeUnit, str] = {"s": "seconds", "ms": "milliseconds", "samples": "samples"}
INLINE_ADVICE = "a project's times are seconds"

_CLOCK = re.compile(r"(-?)(?:(\d{1,4}):)?(\d{1,5}):([0-5]?\d(?:[.,]\d+)?)", re.ASCII)
_TIMECODE = re.compile(r"(?:(\d{1,4})[:;])?(\d{1,4})[:;](\d\d)[:;](\d{1,3})", re.ASCII)
_BARS = re.compile(r"\d+[.:]\d+\.\d+", re.ASCII)
_UNIT_WORDS = {
    "s": r"ss|s|secs?|seconds?",  # first, for ELAN's `ss.msec` and `hh:mm:ss.ms`
    "ms": r"ms|msecs?|milli\w*",
    "samples": r"samp|samples?",
    "minutes": r"mins?|minutes?",
    "microseconds": r"us|µs|usecs?|microsec\w*",
    "frames": r"frames?|pal|ntsc|smpte",
    "beats": r"beats?|bars?|ticks?|measures?",
}
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "minutes": 60.0, "microseconds": 1e-6}
_LEAST_COVER = 0.05
"""How far into the recording a guide must then reach, for another unit to be suggested."""


@dataclass(frozen=True)
class Extent:
    """What a guide's times are held against: the recording's seconds, and its sample rate."""

    duration: float
    sample_rate: int | None = None

    def holds(self, seconds: float) -> bool:
        return seconds <= 1.05 * self.duration + 0.5  # programs pad their last frame


class UnclearUnit(UnweaveError):
    """Times that are not seconds, in a file that does not say enough about what they are."""

    def __init__(self, problem: str, advice: str, likely: TimeUnit = "ms") -> None:
        self.problem = problem
        self.likely = likely
        super().__init__(f"{problem}; {advice}")


def ignore(_: str) -> None:
    """A `Warn` for callers that want no remarks."""


def clock_seconds(text: str) -> float | None:
    """The seconds of ``m:ss.mmm`` or ``h:mm:ss,mmm``, or None for any other text."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    sign, hours, minutes, seconds = found.groups()
    total = 3600 * int(hours or 0) + 60 * int(minutes) + float(seconds.replace(",", "."))
    return round(-total if sign else total, 9)


def heading_unit(heading: str) -> str | None:
    """The unit of time that a plain heading names."""
    units = (unit for unit, words in _UNIT_WORDS.items() if re.search(rf"\b({words})\b", heading))
    return next(units, None)


def stated_unit(table: Table, *columns: int) -> str | None:
    """The unit in the heading of the first of these columns to name one."""
    if table.headings[:1] == ["frame"] and {"value", "label"} & set(table.headings):
        return "samples"  # Sonic Visualiser's frames are those of the sound
    units = (heading_unit(table.headings[n]) for n in columns if n < len(table.headings))
    return next(filter(None, units), None)


def read_times(rows: list[Row], column: int, unit: str | None, extent: Extent | None) -> Array:
    """A column in seconds. Clock times are what they are; plain numbers are in ``unit``."""
    return np.array([read_time(row, column, unit or "s", extent) for row in rows])


def read_time(row: Row, column: int, unit: str, extent: Extent | None) -> float:
    """The time in a cell, in seconds. A plain number is taken to be in ``unit``."""
    cell = row.text(column)
    if unit not in ("frames", "beats") and (seconds := clock_seconds(cell)) is not None:
        return seconds
    if _TIMECODE.fullmatch(cell):
        raise row.error(f"{cell!r} is a timecode of unknown frame rate; export times as seconds")
    if _BARS.fullmatch(cell) or unit == "beats":
        raise row.error(f"{cell!r} is in measures and beats, without a tempo; export as seconds")
    value = row.number(column, "a time")
    if unit in _SECONDS_IN:
        return value if unit == "s" else round(value * _SECONDS_IN[unit], 9)
    if unit == "samples" and extent and extent.sample_rate:
        return value / extent.sample_rate
    problem = f"{row.path}: its times are {unit} of unknown rate"
    raise UnclearUnit(problem, "export them as seconds", likely="samples")


def read_audition_time(row: Row, column: int, time_format: str) -> float:
    """A time in the format that Audition names beside it: decimal, ``48000 Hz`` or ``25 fps``."""
    found = re.search(r"([1-9]\d*(?:\.\d+)?) *(hz|fps)", time_format, re.IGNORECASE)
    if found and found[2].lower() == "hz":
        return row.number(column, "a count of samples") / float(found[1])
    if found and (timecode := _TIMECODE.fullmatch(row.text(column))):
        drop = ";" in timecode[0] or bool(re.search(r"(?<!non.)(?<!non)drop", time_format.lower()))
        return _timecode_seconds(timecode, float(found[1]), drop=drop)
    if time_format.lower() not in ("", "decimal"):
        raise row.error(f"cannot read times in the format {time_format!r}; export them as decimal")
    return read_time(row, column, "s", None)


def _timecode_seconds(timecode: re.Match[str], rate: float, *, drop: bool) -> float:
    """Convert a timecode. Drop-frame skips two numbers in 30 at each minute but every tenth."""
    hours, minutes, seconds, frames = (int(part or 0) for part in timecode.groups())
    minutes += 60 * hours
    count = (60 * minutes + seconds) * round(rate) + frames
    if drop:
        count -= round(rate / 15) * (minutes - minutes // 10)
    return count / rate


def check_seconds(path: Path, latest: float, advice: str) -> None:
    """Refuse times that no recording reaches."""
    if latest > LONGEST_S:
        raise UnclearUnit(
            f"{path}: its times reach {latest:.0f}, too late for seconds",
            f"if they are milliseconds or samples, {advice}",
        )


def fitting_unit(latest: float, extent: Extent) -> TimeUnit | None:
    """The unit in which a guide that ends too late, at ``latest``, would fit the recording."""
    rates: dict[TimeUnit, int | None] = {"ms": 1000, "samples": extent.sample_rate}
    for unit, rate in rates.items():
        if rate and latest / rate > _LEAST_COVER * extent.duration and extent.holds(latest / rate):
            return unit
    return None


def misfit(subject: str, ranges: Array, extent: Extent, advice: str = "") -> str | None:
    """A warning if ``(count, 2)`` ranges, by number or by length, lie mostly off the recording.

    ``advice`` says how to give another unit. Without it, none is suggested.
    """
    if not len(ranges):
        return None
    starts, stops = ranges.T
    outside = (starts > extent.duration) | (stops < 0)
    inside_s = np.diff(np.clip(ranges, 0, extent.duration)).sum()
    if outside.mean() <= 0.5 and inside_s >= 0.5 * (stops - starts).sum():
        return None
    warning = (
        f"{subject} run from {starts.min():.6g} to {stops.max():.6g} s, "
        f"{'wholly' if outside.all() else 'mostly'} outside the recording, "
        f"which lasts {extent.duration:.1f} s."
    )
    if advice and (unit := fitting_unit(stops.max(), extent)):
        warning += f" They would fit as {UNIT_NAMES[unit]}: {advice}."
    return warning


def doubt_unit(path: Path, ranges: Array, extent: Extent) -> None:
    """Raise `UnclearUnit` if a file's ranges miss the recording, and would fit in another unit."""
    warning = misfit(f"The times in {path.name}", ranges, extent)
    if warning and (unit := fitting_unit(ranges.max(), extent)):
        raise UnclearUnit(warning.rstrip("."), f"they would fit as {UNIT_NAMES[unit]}", unit)
