"""`rest` stands for whatever else is there, which is seldom one thing in one place.

So it is fitted as several hidden sources, one at each place that nobody has claimed, and their
stems are summed.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.placing import directions_of
from unweave.project.guides import Position
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.steps import Steps
from unweave.spatial.finding import Space, find, is_one_point, snap

_METHODS = ("auto", "gem", "projet")
"""The cost of the others grows too fast with the number of sources."""
_LEAST_MERIT = 2e-6
"""Lower than Find's. A place too many costs little, and one too few leaves its sound to others."""
_CENTRE = 0.08
"""In pan. A record keeps several sources there."""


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
    rest = next((n for n, source in enumerate(project.sources) if _is_unknown(source)), None)
    if rest is None or project.settings.method not in _METHODS:
        return Fitted(project)
    places = yield from _unclaimed_places(context, rest)
    room = MAX_SOURCES - len(project.sources)
    parts = [replace(project.sources[rest], position=place) for place in places[: room + 1]]
    if not parts:
        return Fitted(project)
    project = project.with_source(rest, parts[0])
    for part in parts[1:]:
        part = replace(part, name=project.free_name(part.name), components=())
        project = project.with_source(len(project.sources), part)
    return Fitted(project, rest, hidden=len(parts) - 1)


def _is_unknown(source: Source) -> bool:
    """Whether it is a `rest` of which nothing is said, but for marks and pauses."""
    guides = (source.position, source.pitch, source.score, source.reference, source.response)
    return source.is_rest and source.kind == "any" and not (any(guides) or source.examples)


def _unclaimed_places(context: Context, rest: int) -> Steps[list[Position]]:
    """Where sound comes from besides the other sources, if each has a place of its own."""
    project = context.project
    others = [source for index, source in enumerate(project.sources) if index != rest]
    hints = [source.position for source in others if source.position]
    if context.recording.channels == 1 or len(hints) < len(others):
        return []
    points = yield from directions_of(project, context.recording, context.cache)
    if is_one_point(points) or any(source.reference for source in others):
        return []
    is_described = Guides.of(context).describe_sources
    placed = tuple(hint if hint.locked else snap(points, hint) for hint in hints)
    search = partial(find, points, besides=placed, least_merit=_LEAST_MERIT)
    key = ("unclaimed", project.settings.pair, placed)
    space, places = yield from context.cache.recall(key, search, lambda _: 0)
    may_share_a_place = any(abs(p.pan) < _CENTRE and not p.delay_ms for p in placed)
    if is_described and space is not Space.ROOM and (space is Space.CROWDED or may_share_a_place):
        return []
    return [replace(place, locked=space is not Space.ROOM) for place in places]
