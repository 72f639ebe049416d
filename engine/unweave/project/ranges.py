"""Sets of time ranges."""

from collections.abc import Iterable

from unweave.project.base import TimeRange


def ranges_without(ranges: Iterable[TimeRange], gap: TimeRange) -> list[TimeRange]:
    """The time that ``ranges`` cover outside ``gap``, as `merged_ranges`."""
    gap_start, gap_stop = gap
    pieces = []
    for start, stop in ranges:
        pieces.append((start, min(stop, gap_start)))
        pieces.append((max(start, gap_stop), stop))
    return merged_ranges(pieces)


def merged_ranges(ranges: Iterable[TimeRange]) -> list[TimeRange]:
    """Merge ranges into sorted ones that do not touch."""
    result: list[TimeRange] = []
    for start, stop in sorted(ranges):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        elif start < stop:
            result.append((start, stop))
    return result
