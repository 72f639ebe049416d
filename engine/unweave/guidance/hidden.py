"""`rest` stands for whatever else is there, which is seldom one thing in one place.

So it is fitted as several hidden sources, and their stems are summed. There is one at each place
that nobody has claimed, and one for anywhere else; or, on a record whose sources share their
places, one of each usual kind.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.guides.marks import MarksGuide
from unweave.guidance.placing import chosen_space, directions_of, room_margin
from unweave.guidance.position_claims import claimed_places
from unweave.networks.inputs import CLASSES
from unweave.project.guides import Position
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.steps import Steps
from unweave.spatial.directions import Directions
from unweave.spatial.finding import find, snap, stands_out
from unweave.spatial.space import Space, explanations

_METHODS = ("auto", "gem", "projet")
"""The cost of the others grows too fast with the number of sources."""
_LEAST_MERIT = 2e-6
"""Lower than Find's. A place too many costs little, and one too few leaves its sound to others."""
_CENTRE = 0.08
"""In pan."""
USUAL_KINDS = ("voice", "bass", "drums")
"""Beside `any`. They gained 0.4 dB for a lone source of `studio`."""
_PAINTED = 0.25
"""A kind with more than this share of the sound under a source's hints may be that source's."""
_BYTES_OF_A_SEARCH = 1000


@dataclass(frozen=True, eq=False)
class Fitted:
    """The sources that a method fits: the user's, and after them the further parts of `rest`."""

    project: Project
    rest: int = 0
    hidden: int = 0
    """How many were added."""

    @property
    def visible(self) -> Project:
        """With the user's sources alone."""
        count = len(self.project.sources) - self.hidden
        return self.project.only(range(count))

    def summed(self, rows: Array) -> Array:
        """With a row for each of the user's sources, from one for each fitted source."""
        if not self.hidden:
            return rows
        visible = rows[: -self.hidden]
        visible[self.rest] += np.sum(rows[-self.hidden :], axis=0)
        return visible

    def spreads(self, profiles: Array) -> Array:
        """The user's sources' curves over pan, from those of the fitted ones. Each peaks at one,
        so the part that catches stray sound is not drawn beside parts that have places."""
        if self.hidden:
            sources = self.project.sources
            is_drawn = sources[-1].position or not sources[self.rest].position
            profiles[-1] *= bool(is_drawn)
        return self.summed(profiles).clip(max=1)


def with_hidden_sources(context: Context) -> Steps[Fitted]:
    project = context.project
    sources = project.sources
    rest = next(
        (index for index, source in enumerate(sources) if _is_unknown(source, project)), None
    )
    is_measured = any(source.reference or source.response for source in sources)
    may_hide = project.settings.method in _METHODS and project.settings.uses_evidence
    if rest is None or is_measured or not may_hide:
        return Fitted(project)
    positions, parts = yield from _Survey(context, rest).parts()
    for index, position in positions.items():
        project = project.with_source(index, replace(sources[index], position=position))
    first, *others = parts[: MAX_SOURCES - len(sources) + 1] or [sources[rest]]
    project = project.with_source(rest, first)
    for part in others:
        hidden = replace(part, name=project.free_name(part.name), components=())
        project = project.with_source(len(project.sources), hidden)
    return Fitted(project, rest, hidden=len(others))


def _is_unknown(source: Source, project: Project) -> bool:
    """Whether it is a `rest` of which nothing is said, but for marks and pauses. If the user has
    said that the sources are panned, so is any that is left without a place beside placed ones."""
    is_left_over = project.settings.space == "panned" and any(s.position for s in project.sources)
    guides = (source.position, source.pitch, source.score, source.examples)
    return (source.is_rest or is_left_over) and source.kind == "any" and not any(guides)


class _Survey:
    """Looks for where sound comes from besides the sources that the user has described."""

    def __init__(self, context: Context, rest: int) -> None:
        self._context = context
        sources = context.project.sources
        self._rest = sources[rest]
        self._hints = {n: source.position for n, source in enumerate(sources) if source.position}
        self._unplaced = [n for n in range(len(sources)) if n != rest and n not in self._hints]
        self._is_described = Guides.of(context).describe_sources

    def parts(self) -> Steps[tuple[Mapping[int, Position | None], list[Source]]]:
        """The positions that the user's sources are to have instead, by their index, and the
        parts of `rest`."""
        context = self._context
        if context.recording.channels == 1 or (self._unplaced and not self._is_described):
            return {}, []
        points = yield from directions_of(context.project, context.recording, context.cache)
        placed = [hint if hint.locked else snap(points, hint) for hint in self._hints.values()]
        space, found = yield from self._find(points, placed)
        space = chosen_space(context.project, space)
        if space is Space.MONO:
            return {}, []
        if space is Space.ROOM and not placed:  # the fit gives each its delay
            return {}, [self._rest] * (len(found) - len(self._unplaced))
        if space is Space.ROOM:
            return {}, [] if self._unplaced else self._at(found)
        are_known = not explanations(points).are_blurred
        found = [replace(place, locked=are_known) for place in found]
        if not self._is_described:
            # PROJET alone would give a source that may be anywhere a share of every point.
            has_catch_all = context.project.settings.method != "projet" or not are_known
            return {}, [*self._at(found), *[self._rest] * has_catch_all]
        if space is Space.PANNED:
            claimed = yield from claimed_places(context, self._unplaced, found)
            is_sure = context.project.settings.space == "panned"
            if claimed is not None and (is_sure or not any(map(is_central, placed + claimed))):
                left = [place for place in found if place not in claimed]
                return dict(zip(self._unplaced, claimed, strict=True)), self._at(left)
        painted = yield from self._painted_kinds()
        return self._without_shared_places(points, placed), self._of_the_usual_kinds(painted)

    def _at(self, places: Sequence[Position]) -> list[Source]:
        return [replace(self._rest, position=place) for place in places]

    def _painted_kinds(self) -> Steps[set[str]]:
        """For each source with no kind, the usual kind that its hints lie on, if any. A hidden
        source of that kind would take its sound, which cost 4 dB on `studio`."""
        context = self._context
        project = context.project
        kindless = [
            index
            for index, source in enumerate(project.sources)
            if source.marks and project.kind_of(source).like == "any" and not source.is_rest
        ]
        if not kindless:
            return set()
        marks = MarksGuide(context)
        yield from marks.load()
        shares = marks.classes[[CLASSES.index(kind) for kind in USUAL_KINDS]][:, kindless].T
        return {USUAL_KINDS[row.argmax()] for row in shares if row.max() > _PAINTED}

    def _of_the_usual_kinds(self, painted: set[str]) -> list[Source]:
        project = self._context.project
        named = painted | {project.kind_of(source).like for source in project.sources}
        if "speech" in named:
            named.add("voice")
        missing = [kind for kind in USUAL_KINDS if kind not in named]
        return [self._rest, *(replace(self._rest, kind=kind) for kind in missing)]

    def _without_shared_places(
        self, points: Directions, placed: Sequence[Position]
    ) -> dict[int, None]:
        """A click where others are too would give its source all that comes from there. That
        cost 2.6 dB on `studio`."""
        return {
            index: None
            for index, place in zip(self._hints, placed, strict=True)
            if is_central(place) or not stands_out(points, place)
        }

    def _find(
        self, points: Directions, placed: Sequence[Position]
    ) -> Steps[tuple[Space, list[Position]]]:
        project = self._context.project
        margin = room_margin(project)
        search = partial(find, points, besides=placed, least_merit=_LEAST_MERIT, room_margin=margin)
        key = ("unclaimed", project.settings.pair, tuple(placed), margin)
        return self._context.cache.recall(key, search, lambda _: _BYTES_OF_A_SEARCH)


def is_central(position: Position) -> bool:
    """Whether it is where a record keeps several sources."""
    return abs(position.pan) < _CENTRE and not position.delay_ms
