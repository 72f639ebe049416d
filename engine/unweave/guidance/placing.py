"""Settle where the sources are before a fit: snap hints to ridges, and find what was not given."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from weakref import WeakKeyDictionary

from msgspec.structs import replace

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.guides import Position
from unweave.project.values import Project, Source
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.delays import is_spaced
from unweave.spatial.directions import Directions, measure_directions
from unweave.spatial.finding import Space, find, is_one_point, snap, stands_out

Positions = list[Position | None]
"""One for each source."""

_LEAST_PAN_APART = 0.07
_LEAST_DELAY_APART_MS = 0.04
"""About three degrees, and two samples. Closer than both, two sources share a place."""
_WHY_NOTHING_IS_FOUND = {
    Space.MONO: "the recording is mono, so its sources have no places to find",
    Space.CROWDED: "its sources share the centre or are spread wide, so none stands apart",
    Space.ROOM: "only one direction stands out between the microphones",
}
_spaced: WeakKeyDictionary[Directions, bool] = WeakKeyDictionary()


def check_pair(project: Project, recording: Recording) -> None:
    if max(project.settings.pair) > max(recording.channels, 2):
        raise UnweaveError(f"settings.pair: the recording has {recording.channels} channel(s)")


def directions_of(project: Project, recording: Recording, cache: WorkCache) -> Steps[Directions]:
    """Of the recording's most telling points, between the project's pair of channels."""
    pair = project.settings.pair_indices
    measuring = partial(measure_directions, recording, pair)
    return cache.recall(("directions", pair), measuring, lambda points: 8 * points.pan.nbytes)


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
    if all(position and position.locked for position in positions) and _are_apart(positions):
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
        space, found = yield from find(points, len(wanted))
        return space, _filled_in(nowhere, wanted, found)
    positions = [snap(points, hint) if hint and not hint.locked else hint for hint in positions]
    yield Step(0.5)
    placed = [position for position in positions if position]
    all_sharp = all(position.locked or stands_out(points, position) for position in placed)
    if not (placed and all_sharp) and _is_spaced(points):
        return Space.ROOM, positions
    if wanted:
        _, found = yield from find(points, None, besides=placed)
        positions = _filled_in(positions, wanted, found)
    is_panned = _are_apart(positions) and (not described or (all(positions) and all_sharp))
    return Space.PANNED if is_panned else Space.CROWDED, positions


def with_found_sources(
    project: Project, recording: Recording, count: int | None = None
) -> Steps[Project]:
    """The project with a source added at each place that has none, up to ``count`` in all."""
    check_pair(project, recording)
    placed = [source.position for source in project.sources if source.position]
    missing = None if count is None else max(count - len(project.sources), 0)
    found: list[Position] = []
    if recording.channels == 1:
        space = Space.MONO
    elif missing == 0:
        space = Space.PANNED
    else:
        points = yield from measure_directions(recording, project.settings.pair_indices)
        space, found = yield from find(points, missing, besides=placed)
    if space is Space.MONO or (count is None and len(found) + len(placed) < 2):
        raise UnweaveError(
            f"There is nothing to find in {project.audio.name}: {_WHY_NOTHING_IS_FOUND[space]}. "
            "Paint a few marks on each source instead, or choose a set-up of kinds."
        )
    for position in found:
        name = project.free_name(f"source{len(project.sources) + 1}")
        project = replace(project, sources=(*project.sources, Source(name=name, position=position)))
    return project


def _is_spaced(points: Directions) -> bool:
    """`is_spaced`, remembered, as every stroke asks it of the same points."""
    if points not in _spaced:
        _spaced[points] = is_spaced(points)
    return _spaced[points]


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
