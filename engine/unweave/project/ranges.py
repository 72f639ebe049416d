"""Sets of time ranges."""

from collections.abc import Iterable

from unweave.project.base import TimeRange


def ranges_without(ranges: Iterable[TimeRange], gap: TimeRange) -> list[TimeRange]:
    pieces = (((start, min(stop, gap[0])), (max(start, gap[1]), stop)) for start, stop in ranges)
    return merged_ranges(piece for pair in pieces for piece in pair)


def merged_ranges(ranges: Iterable[TimeRange]) -> list[TimeRange]:
    """The same time as sorted ranges that do not touch."""
    result: list[TimeRange] = []
    for start, stop in sorted(ranges):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        elif start < stop:
            result.append((start, stop))
    return result
