"""Settle where the sources are before a fit: snap hints to ridges, and find what was not given."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from math import inf
from typing import cast

import numpy as np
from msgspec.structs import replace

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.moving import movers_in
from unweave.project.guides import Position
from unweave.project.values import Project, Source
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.directions import Directions, measure_directions
from unweave.spatial.finding import find, snap, stands_out
from unweave.spatial.space import (
    USUAL_ROOM_MARGIN,
    Space,
    explanations,
    hold_all_the_sound,
    is_one_point,
)
from unweave.spatial.steering import any_moves

Positions = list[Position | None]
"""A position, or None, for each source."""

_LEAST_PAN_APART = 0.07
_LEAST_DELAY_APART_MS = 0.04
"""The distances within both of which two sources share a place: about 3 degrees and 2 samples."""
_WHY_NOTHING_IS_FOUND = {
    Space.MONO: "the recording is mono, so its sources have no places to find",
    Space.CROWDED: "its sources share the centre or are spread wide, so none stands apart",
    Space.ROOM: "only one direction stands out between the microphones",
}
_CHOSEN_SPACES = {"record": Space.CROWDED, "panned": Space.PANNED, "room": Space.ROOM}
_MARGIN_FOR_TALKERS = 0.0
"""No margin, as talkers are as likely to sit around microphones as to have been panned."""
_MARGIN_FOR_A_SONG = 0.2
"""A song is seldom recorded with an array. But where delays fit so much better that it was, the
recipe for rooms gains many decibels."""
_OF_A_SONG = {"voice", "bass", "drums"}


def check_pair(project: Project, recording: Recording) -> None:
    if max(project.settings.pair) > max(recording.channels, 2):
        raise UnweaveError(f"settings.pair: the recording has {recording.channels} channel(s)")


def directions_of(project: Project, recording: Recording, cache: WorkCache) -> Steps[Directions]:
    """The directions of the most telling points, between the project's pair of channels. Those of
    the sources that move are left out."""
    pair = project.settings.pair_indices
    measuring = partial(measure_directions, recording, pair)
    points = yield from cache.recall(("directions", pair), measuring, _size)
    movers = [s.position for s in project.sources if s.position and s.position.path]
    if not movers:
        return points
    if (others := cache.get(key := ("directions", pair, *movers))) is None:
        cache.put(key, others := points.off_the_paths(movers), _size(others))
    return cast(Directions, others)


def _size(points: Directions) -> int:
    return 9 * points.pan.nbytes


def chosen_space(project: Project, fitting: Space) -> Space:
    """The space that the user has chosen, or else the one that fits. Mono leaves no choice."""
    return fitting if fitting is Space.MONO else _CHOSEN_SPACES.get(project.settings.space, fitting)


def room_margin(project: Project) -> float:
    """How much better delays must fit than pans, for the recording to be taken for a room.

    It is the prior that comes of what the user has said.
    """
    if project.settings.space != "auto":
        return -inf if project.settings.space == "room" else inf
    kinds = [project.kind_of(source).like for source in project.sources if not source.part_of]
    if kinds.count("speech") > 1:
        return _MARGIN_FOR_TALKERS
    is_a_song = "any" in kinds and not _OF_A_SONG.isdisjoint(kinds)
    return _MARGIN_FOR_A_SONG if is_a_song else USUAL_ROOM_MARGIN


def survey(
    project: Project, recording: Recording, cache: WorkCache, *, described: bool
) -> Steps[tuple[Space, Positions]]:
    """How the sources sit between the channels, and each one's position.

    Unless the sources are ``described`` in other ways, those with no position are looked for.
    """
    positions: Positions = [source.position for source in project.sources]
    nowhere: Positions = [None] * len(positions)
    if recording.channels == 1:
        return Space.MONO, nowhere
    if any_moves(positions):
        return (yield from _beside_movers(project, recording, cache, described=described))
    chosen = project.settings.space
    margin = room_margin(project)
    are_locked = all(position and position.locked for position in positions)
    if are_locked and _are_apart(positions) and chosen in ("auto", "panned"):
        return Space.PANNED, positions
    points = yield from directions_of(project, recording, cache)
    if is_one_point(points):
        return Space.MONO, nowhere
    wanted = [
        index
        for index, source in enumerate(project.sources)
        if not (source.position or described or _takes_the_rest(project, source))
    ]
    if wanted and not any(positions):
        space, found = yield from find(points, len(wanted), room_margin=margin)
        return chosen_space(project, space), _filled_in(nowhere, wanted, found)
    positions = [snap(points, hint) if hint and not hint.locked else hint for hint in positions]
    yield Step(0.5)
    placed = [position for position in positions if position]
    sharp = sum(position.locked or stands_out(points, position) for position in placed)
    all_sharp = sharp == len(placed)
    if chosen == "room" or (2 * sharp <= len(placed) and explanations(points).room_lead > margin):
        return Space.ROOM, positions
    if wanted:
        _, found = yield from find(points, None, besides=placed, room_margin=margin)
        positions = _filled_in(positions, wanted, found)
    is_panned = _are_apart(positions) and (
        not described or (all(positions) and (all_sharp or hold_all_the_sound(points, placed)))
    )
    return chosen_space(project, Space.PANNED if is_panned else Space.CROWDED), positions


def _beside_movers(
    project: Project, recording: Recording, cache: WorkCache, *, described: bool
) -> Steps[tuple[Space, Positions]]:
    """The `survey` where some sources move. Paths are of pans, so it is no room."""
    sources = project.sources
    points = yield from directions_of(project, recording, cache)
    positions: Positions = [source.position for source in sources]
    for index, hint in enumerate(positions):
        if hint and not (hint.locked or hint.path) and len(points.pan):
            positions[index] = snap(points, hint)
    unplaced = [n for n, s in enumerate(sources) if not (s.position or _takes_the_rest(project, s))]
    if unplaced and not described:
        found = yield from _places_at_rest(points, len(unplaced), positions)
        positions = _filled_in(positions, unplaced, found)
    is_crowded = (unplaced and described) or project.settings.space == "record"
    return Space.CROWDED if is_crowded else Space.PANNED, positions


def _places_at_rest(
    points: Directions, count: int | None, besides: Sequence[Position | None]
) -> Steps[list[Position]]:
    """Beside sources that move, one sharp ridge is a source too."""
    resting = [position for position in besides if position and not position.path]
    if count == 0 or not len(points.pan):
        return []
    if is_one_point(points):
        return [] if resting else [Position(round(float(np.median(points.pan)), 3))]
    _, found = yield from find(points, count, besides=resting, room_margin=inf)
    return [place for place in found if count or stands_out(points, place)]


def are_blurred(
    project: Project, recording: Recording, cache: WorkCache, positions: Positions
) -> Steps[bool]:
    """Whether these sources stand apart, and some that the fit may move have no sharp ridge."""
    movable = [position for position in positions if position and not position.locked]
    if not movable or project.settings.pair != (1, 2) or any_moves(positions):
        return False
    points = yield from directions_of(project, recording, cache)
    if all(stands_out(points, position) for position in movable):
        return False
    return explanations(points).has_no_centre or explanations(points).has_pans_apart


def free_places(
    project: Project, recording: Recording, cache: WorkCache, count: int | None = None
) -> Steps[list[Position]]:
    """The places that have no source yet, up to ``count`` sources in all."""
    placed = [source.position for source in project.sources if source.position]
    missing = None if count is None else max(count - len(project.sources), 0)
    found: list[Position] = []
    if recording.channels == 1:
        space = Space.MONO
    elif missing == 0:
        space = Space.PANNED
    elif (movers := (yield from movers_in(project, recording, cache))[:missing]) or any_moves(
        placed
    ):
        sources = tuple(Source(name="placed", position=place) for place in (*placed, *movers))
        points = yield from directions_of(replace(project, sources=sources), recording, cache)
        found = yield from _places_at_rest(points, missing and missing - len(movers), placed)
        return found + movers
    else:
        points = yield from directions_of(project, recording, cache)
        space, found = yield from find(
            points, missing, besides=placed, room_margin=room_margin(project)
        )
    if space is Space.MONO or (count is None and len(found) + len(placed) < 2):
        raise UnweaveError(
            f"There is nothing to find in {project.audio.name}: {_WHY_NOTHING_IS_FOUND[space]}. "
            "Paint a few marks on each source instead, or choose a set-up of kinds."
        )
    return found


def _takes_the_rest(project: Project, source: Source) -> bool:
    return source.is_rest or project.kind_of(source).like == "ambience"


def _filled_in(
    positions: Positions, indices: Sequence[int], found: Sequence[Position]
) -> Positions:
    by_index = dict(zip(indices, found, strict=False))
    return [by_index.get(index, position) for index, position in enumerate(positions)]


def _are_apart(positions: Positions) -> bool:
    return all(
        abs(first.pan - second.pan) > _LEAST_PAN_APART
        or abs(first.delay_ms - second.delay_ms) > _LEAST_DELAY_APART_MS
        or first.inverted != second.inverted
        for first, second in combinations(filter(None, positions), 2)
    )
