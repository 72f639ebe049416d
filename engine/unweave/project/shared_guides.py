"""Pinned takes have most of their marks and pitch curves in common, so a file holds each once.

They stand in its list `shared`. In a take, a mark may then be ``[first, last]``, for those entries
of the list, and a pitch may be the number of its entry. These functions work on parsed JSON.
"""

from collections.abc import Hashable, Iterator
from typing import Any

from unweave.errors import UnweaveError
from unweave.project.marks import MAX_MARKS


def share_guides(data: dict[str, Any]) -> None:
    """Move the takes' marks and pitches to `shared`, in place, if any of them is repeated."""
    sources = [source for _, source in _sources_of_takes(data)]
    guides = [mark for source in sources for mark in source.get("marks", ())]
    guides += [source["pitch"] for source in sources if "pitch" in source]
    if len({tuple(guide.items()) for guide in guides}) == len(guides):
        return
    shared: list[Any] = []
    numbers: dict[Hashable, int] = {}

    def number_of(guide: dict[str, Any]) -> int:
        number = numbers.setdefault(tuple(guide.items()), len(shared))
        if number == len(shared):
            shared.append(guide)
        return number

    for source in sources:
        if "marks" in source:
            source["marks"] = _runs([number_of(mark) for mark in source["marks"]])
        if "pitch" in source:
            source["pitch"] = number_of(source["pitch"])
    data["shared"] = shared


def expand_guides(data: dict[str, Any]) -> None:
    """Undo `share_guides`, in place. Whatever else is wrong is left for the schema to name."""
    shared = data.pop("shared", [])
    if not isinstance(shared, list):
        raise UnweaveError("shared: expected a list")

    def entries(run: list[Any], place: str) -> list[Any]:
        is_run = len(run) == 2 and all(type(number) is int for number in run)
        if not (is_run and 0 <= run[0] <= run[1] < len(shared)):
            raise UnweaveError(f"{place}: {run} names no entries of the {len(shared)} in `shared`")
        return shared[run[0] : run[1] + 1]

    for place, source in _sources_of_takes(data):
        if isinstance(source.get("marks"), list):
            marks: list[Any] = []
            for mark in source["marks"]:
                marks += entries(mark, f"{place}.marks") if isinstance(mark, list) else [mark]
                if len(marks) > MAX_MARKS:
                    break
            source["marks"] = marks
        if type(source.get("pitch")) is int:
            [source["pitch"]] = entries([source["pitch"]] * 2, f"{place}.pitch")


def _sources_of_takes(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each source of each take, with its place in the file."""

    def objects(holder: dict[str, Any], key: str) -> Iterator[tuple[int, dict[str, Any]]]:
        items = holder[key] if isinstance(holder.get(key), list | tuple) else ()
        return ((index, item) for index, item in enumerate(items) if isinstance(item, dict))

    for take_index, take in objects(data, "takes"):
        for index, source in objects(take, "sources"):
            yield f"takes[{take_index}].sources[{index}]", source


def _runs(numbers: list[int]) -> list[list[int]]:
    """``[0, 1, 2, 7]`` as ``[[0, 2], [7, 7]]``."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return runs
