"""Putting a source at a place or on a path, from either map."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.project import Position
from unweave_app.document.channels import ChannelCorrection
from unweave_app.document.described import awaited_source
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages


def place_source(
    document: Document, channels: ChannelCorrection, messages: Messages, position: Position
) -> None:
    """Put a new source there, or the one that waits for a place: the task's, or a selected part."""
    project = document.project
    awaited = awaited_source(project)
    part = document.source
    if part and part.part_of and not (part.position or part.is_rest):
        awaited = document.selected
    try:
        if awaited is None:
            document.edit("Add source", channels.with_source_at(project, position))
            document.select(len(project.sources))
        else:
            channels.move("Place source", awaited, position)
    except UnweaveError as error:
        messages.error(str(error))


def pans_at(position: Position, times: Sequence[float] | Array) -> Array:
    return np.asarray(np.interp(times, *np.array(position.path or [(0, position.pan)]).T))


def with_stroke(position: Position | None, points: Sequence[tuple[float, float]]) -> Position:
    """The position with these seconds and pans in place of that stretch of its path. Where the hand
    went back over a moment, its last pan counts."""
    drawn: list[tuple[float, float]] = []
    forwards = points if points[0][0] < points[-1][0] else points[::-1]
    for seconds, pan in forwards:
        while drawn and drawn[-1][0] >= round(seconds, 3):
            drawn.pop()
        drawn.append((round(seconds, 3), round(pan, 3)))
    old = position.path if position else ()
    path = (
        *(p for p in old if p[0] < drawn[0][0]),
        *drawn,
        *(p for p in old if p[0] > drawn[-1][0]),
    )
    return replace(position or Position(0), path=path, pan=Position(path=path).pan)


def moved_to(position: Position, pan: float) -> Position:
    """The position at another pan, with any path moved along."""
    shift = pan - position.pan
    path = tuple((t, round(min(max(p + shift, -1), 1), 4)) for t, p in position.path)
    return replace(position, pan=pan, path=path)
