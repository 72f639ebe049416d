"""`rest` stands for whatever else is there, which is seldom one thing in one place.

So it is fitted as several hidden sources, one at each place that nobody has claimed, and their
stems are summed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.guidance.claims import claimed_places
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.placing import directions_of
from unweave.project.guides import Position
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.steps import Steps
from unweave.spatial.directions import Directions
from unweave.spatial.finding import Space, find, snap

_METHODS = ("auto", "gem", "projet")
"""The cost of the others grows too fast with the number of sources."""
_LEAST_MERIT = 2e-6
"""Lower than Find's. A place too many costs little, and one too few leaves its sound to others."""
_CENTRE = 0.08
"""In pan. A record keeps several sources there."""
_BYTES_OF_A_SEARCH = 1000


@dataclass(frozen=True, eq=False)
class Fitted:
    """The sources that a method fits: the user's, and after them the further parts of `rest`."""

    project: Project
    rest: int = 0
    hidden: int = 0
    """How many were added."""

    def summed(self, rows: Array) -> Array:
        """With a row for each of the user's sources, from one for each fitted source."""
        if not self.hidden:
            return rows
        visible = rows[: -self.hidden]
        visible[self.rest] += np.sum(rows[-self.hidden :], axis=0)
        return visible


def with_hidden_sources(context: Context) -> Steps[Fitted]:
    project = context.project
    sources = project.sources
    rest = next((index for index, source in enumerate(sources) if _is_unknown(source)), None)
    is_measured = any(source.reference or source.response for source in sources)
    if rest is None or is_measured or project.settings.method not in _METHODS:
        return Fitted(project)
    positions, places = yield from _Survey(context, rest).places()
    for index, position in positions.items():
        project = project.with_source(index, replace(sources[index], position=position))
    parts = [replace(sources[rest], position=place) for place in places]
    first, *others = parts[: MAX_SOURCES - len(sources) + 1] or [sources[rest]]
    project = project.with_source(rest, first)
    for part in others:
        hidden = replace(part, name=project.free_name(part.name), components=())
        project = project.with_source(len(project.sources), hidden)
    return Fitted(project, rest, hidden=len(others))


def _is_unknown(source: Source) -> bool:
    """Whether it is a `rest` of which nothing is said, but for marks and pauses."""
    guides = (source.position, source.pitch, source.score, source.examples)
    return source.is_rest and source.kind == "any" and not any(guides)


class _Survey:
    """Looks for where sound comes from besides the sources that the user has described."""

    def __init__(self, context: Context, rest: int) -> None:
        self._context = context
        sources = context.project.sources
        self._hints = [source.position for source in sources if source.position]
        self._unplaced = [
            n for n, source in enumerate(sources) if not source.position and n != rest
        ]
        self._is_described = Guides.of(context).describe_sources

    def places(self) -> Steps[tuple[dict[int, Position], Sequence[Position | None]]]:
        """The positions that were found for sources with none, by their index, and that of each
        part of `rest`. A part in a room may have none yet."""
        context = self._context
        if context.recording.channels == 1 or (self._unplaced and not self._is_described):
            return {}, []
        points = yield from directions_of(context.project, context.recording, context.cache)
        placed = [hint if hint.locked else snap(points, hint) for hint in self._hints]
        space, found = yield from self._find(points, placed)
        if space is Space.ROOM and not placed:
            return {}, [None] * (len(found) - len(self._unplaced))
        if space is Space.ROOM:
            return {}, [] if self._unplaced else found
        if self._is_described and space is not Space.PANNED:
            return {}, []
        found = [replace(place, locked=True) for place in found]
        claimed = yield from claimed_places(context, self._unplaced, found)
        if claimed is None or (self._is_described and any(map(_is_central, placed + claimed))):
            return {}, []
        left = [place for place in found if place not in claimed]
        return dict(zip(self._unplaced, claimed, strict=True)), left

    def _find(
        self, points: Directions, placed: Sequence[Position]
    ) -> Steps[tuple[Space, list[Position]]]:
        search = partial(find, points, besides=placed, least_merit=_LEAST_MERIT)
        key = ("unclaimed", self._context.project.settings.pair, tuple(placed))
        return self._context.cache.recall(key, search, lambda _: _BYTES_OF_A_SEARCH)


def _is_central(position: Position) -> bool:
    return abs(position.pan) < _CENTRE and not position.delay_ms
