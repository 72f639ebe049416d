"""Split `rest` into hidden sources, which are fitted separately and then summed.

Where sources have places of their own, there is one at each unclaimed place, which gains 10 dB for
panned sources and 8 in a room. On a record, there is one of each usual kind. All gains here are in
mean SDR on the validation set, for one described source beside `rest`.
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
from unweave.guidance.placing import chosen_space, directions_of, free_places, room_margin
from unweave.guidance.position_claims import claimed_places
from unweave.networks.inputs import CLASSES
from unweave.project.guides import Position
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.steps import Steps
from unweave.spatial.directions import Directions
from unweave.spatial.finding import find, snap, stands_out
from unweave.spatial.space import Space, explanations
from unweave.spatial.steering import any_moves

_METHODS = ("auto", "gem", "projet")
"""The methods that get hidden sources. The others slow down too much with each source."""
_LEAST_MERIT = 2e-6
"""The weakest ridge that gets a hidden source. It is below Find's limit, as a place too many costs
less than one too few. That gains 2 dB."""
_CENTRE = 0.08
"""The largest pan that counts as central."""
USUAL_KINDS = ("voice", "bass", "drums")
"""The kinds of a record's hidden sources, beside `any`. They gain 0.3 to 0.7 dB."""
_PAINTED = 0.25
"""The share of the sound under a source's hints above which a kind is taken to be its own."""
_BYTES_OF_A_SEARCH = 1000


@dataclass(frozen=True, eq=False)
class Fitted:
    """The sources that a method fits: the user's, and after them the further parts of `rest`."""

    project: Project
    rest: int = 0
    hidden: int = 0
    """The number of sources that were added."""

    @property
    def visible(self) -> Project:
        """The project with only the user's sources."""
        count = len(self.project.sources) - self.hidden
        return self.project.only(range(count))

    def summed(self, rows: Array) -> Array:
        """Add the hidden sources' rows to that of `rest`, in place, and return the user's rows."""
        if not self.hidden:
            return rows
        visible = rows[: -self.hidden]
        visible[self.rest] += np.sum(rows[-self.hidden :], axis=0)
        return visible

    def spreads(self, profiles: Array) -> Array:
        """Sum the fitted sources' curves over pan into those of the user's sources. Each peaks at
        one, so a part with no position is left out beside parts that have one."""
        if self.hidden:
            sources = self.project.sources
            is_drawn = sources[-1].position or not sources[self.rest].position
            profiles[-1] *= bool(is_drawn)
        return self.summed(profiles).clip(max=1)


def with_hidden_sources(context: Context) -> Steps[Fitted]:
    """Replace an undescribed `rest` by its parts, if the method and the guides allow that."""
    project = context.project
    sources = project.sources
    rest = next(
        (index for index, source in enumerate(sources) if _is_unknown(source, project)), None
    )
    is_measured = any(source.reference or source.response for source in sources)
    may_hide = project.settings.method in _METHODS and project.settings.uses_evidence
    is_explained = context.parts and context.parts.explain_all
    if rest is None or is_measured or is_explained or not may_hide:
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
    """Whether a source is a `rest` with no guides but marks and silent ranges. If the space is set
    to `panned`, any such source counts as `rest` beside sources that have positions."""
    is_left_over = project.settings.space == "panned" and any(s.position for s in project.sources)
    guides = (source.position, source.pitch, source.score, source.examples)
    return (source.is_rest or is_left_over) and source.kind == "any" and not any(guides)


class _Survey:
    """Finds the places and kinds of the sound that the user's sources leave unexplained."""

    def __init__(self, context: Context, rest: int) -> None:
        self._context = context
        sources = context.project.sources
        self._rest = sources[rest]
        self._hints = {n: source.position for n, source in enumerate(sources) if source.position}
        self._unplaced = [n for n in range(len(sources)) if n != rest and n not in self._hints]
        self._is_described = Guides.of(context).describe_sources

    def parts(self) -> Steps[tuple[Mapping[int, Position | None], list[Source]]]:
        """New positions for the user's sources, by their index, and the parts of `rest`."""
        context = self._context
        if context.recording.channels == 1 or (self._unplaced and not self._is_described):
            return {}, []
        points = yield from directions_of(context.project, context.recording, context.cache)
        if any_moves(self._hints.values()):
            return {}, (yield from self._beside_movers())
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
        found = [replace(place, locked=are_known) for place in found]  # gains 0.2 dB
        if not self._is_described:
            # One more, for any direction, costs 0.7 dB where all places were found, and gained 8
            # where one was missed. PROJET alone would give it a share of every point.
            has_catch_all = context.project.settings.method != "projet" or not are_known
            return {}, [*self._at(found), *[self._rest] * has_catch_all]
        if space is Space.PANNED:  # gains 3 dB, and the test for the centre saves a record as much
            is_sure = (
                context.project.settings.space == "panned" or explanations(points).is_no_record
            )
            shared = [] if is_sure else list(filter(is_central, placed + found))
            claimed = yield from claimed_places(context, self._unplaced, found, shared)
            if claimed is not None and not set(placed) & set(shared):
                left = [place for place in found if place not in claimed]
                return dict(zip(self._unplaced, claimed, strict=True)), self._at(left)
        painted = yield from self._painted_kinds()
        return self._without_shared_places(points, placed), self._of_the_usual_kinds(painted)

    def _beside_movers(self) -> Steps[list[Source]]:
        context = self._context
        if self._unplaced:
            return []
        places = yield from free_places(context.project, context.recording, context.cache)
        return [*self._at(places), self._rest]

    def _at(self, places: Sequence[Position]) -> list[Source]:
        return [replace(self._rest, position=place) for place in places]

    def _painted_kinds(self) -> Steps[set[str]]:
        """The usual kinds on which the hints of sources with no kind lie. A hidden source of such a
        kind would take the painted source's sound, and lose 6 dB."""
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
        """Clear each position that is central or on no ridge. Its source would take all the sound
        from there, and lose 2 dB."""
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
    """Whether a position is at the centre, where a record has several sources."""
    return abs(position.pan) < _CENTRE and not (position.delay_ms or position.path)
