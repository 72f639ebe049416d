"""The talkers' turns as the lanes show them, and correcting them."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from unweave.project import Mark, Span, TimeRange, time_span
from unweave_app.document.document import Document
from unweave_app.document.takes import Take


class Turn(NamedTuple):
    time: TimeRange
    talker: int
    """The index of its source in the document."""


def turns_of(take: Take | None, document: Document) -> list[Turn]:
    """In the order of time, of those sources that the document still has."""
    if take is None:
        return []
    ids = document.state.ids
    return sorted(
        Turn(time, ids.index(take.state.ids[index]))
        for index, times in take.separation.turns.items()
        if take.state.ids[index] in ids
        for time in times
    )


def give(document: Document, title: str, turns: Sequence[Turn]) -> None:
    """Say whose these stretches are, by marks, which also teach the other turns. Whatever another
    source has been told of such a stretch is overruled."""
    project = document.project
    for time, talker in turns:
        for index, source in enumerate(project.sources):
            if index == talker or any(_touches(mark, time) for mark in source.marks):
                mark = Span(time, says="here" if index == talker else "not here")
                project = project.with_source(index, replace(source, marks=(*source.marks, mark)))
    document.edit(title, project)


def with_edge_moved(turns: Sequence[Turn], turn: Turn, edge_s: float, to_s: float) -> list[Turn]:
    """What to `give`, so that a turn's edge moves. What it loses goes to the talker beside it."""
    start, stop = turn.time
    is_start = edge_s == start
    to_s = min(to_s, stop) if is_start else max(to_s, start)
    kept = Turn((to_s, stop) if is_start else (start, to_s), turn.talker)
    place = turns.index(turn)
    outwards = (
        [*turns[:place][::-1], *turns[place:]] if is_start else [*turns[place:], *turns[::-1]]
    )
    neighbour = next((each.talker for each in outwards if each.talker != turn.talker), None)
    changes = [kept]
    if start <= to_s <= stop and neighbour is not None:
        changes.append(Turn((start, to_s) if is_start else (to_s, stop), neighbour))
    return [change for change in changes if change.time[0] < change.time[1]]


def _touches(mark: Mark, time: TimeRange) -> bool:
    start, stop = time_span(mark)
    return start < time[1] and time[0] < stop
