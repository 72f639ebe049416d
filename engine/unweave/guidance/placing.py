"""Settle where the sources are before a fit: snap hints to ridges, and find what was not given."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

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

_NOTHING = {
    Space.MONO: "the recording is mono, so its sources have no places to find",
    Space.CROWDED: "its sources share the centre or are spread wide, so none stands apart",
    Space.ROOM: "only one direction stands out between the microphones",
}


def check_pair(project: Project, recording: Recording) -> None:
    if max(project.settings.pair) > max(recording.channels, 2):
        raise UnweaveError(f"settings.pair: the recording has {recording.channels} channel(s)")


def points_of(project: Project, recording: Recording, cache: WorkCache) -> Steps[Directions]:
    pair = project.settings.pair_indices
    return cache.recall(
        ("directions", pair),
        partial(measure_directions, recording, pair),
        lambda p: 8 * p.pan.nbytes,
    )


def survey(
    project: Project, recording: Recording, cache: WorkCache, *, described: bool
) -> Steps[tuple[Space, list[Position | None]]]:
    """Unless the sources are ``described`` in other ways, those with no position are looked for."""
    given = [source.position for source in project.sources]
    nowhere: list[Position | None] = [None] * len(given)
    if recording.channels == 1:
        return Space.MONO, nowhere
    if all(position and position.locked for position in given) and _apart(given):
        return Space.PANNED, given
    points = yield from points_of(project, recording, cache)
    if is_one_point(points):
        return Space.MONO, nowhere
    wanted = [
        n
        for n, s in enumerate(project.sources)
        if not (s.position or described or takes_the_rest(project, s))
    ]
    if wanted and not any(given):
        space, found = yield from find(points, len(wanted))
        return space, [dict(zip(wanted, found, strict=False)).get(n) for n in range(len(given))]
    given = [snap(points, hint) if hint and not hint.locked else hint for hint in given]
    yield Step(0.5)
    placed = [position for position in given if position]
    sharp = [position.locked or stands_out(points, position) for position in placed]
    if is_spaced(points) and not (placed and all(sharp)):
        return Space.ROOM, given
    if wanted:
        others = (yield from find(points, None, besides=placed))[1]
        given = [dict(zip(wanted, others, strict=False)).get(n, own) for n, own in enumerate(given)]
    clear = _apart(given) and (not described or (all(given) and all(sharp)))
    return Space.PANNED if clear else Space.CROWDED, given


def takes_the_rest(project: Project, source: Source) -> bool:
    return source.is_rest or project.kind_of(source).like == "ambience"


def _apart(positions: Sequence[Position | None]) -> bool:
    pairs = combinations([position for position in positions if position], 2)
    return all(
        abs(a.pan - b.pan) > 0.07 or abs(a.delay_ms - b.delay_ms) > 0.04 or a.inverted != b.inverted
        for a, b in pairs
    )


def with_found_sources(
    project: Project, recording: Recording, count: int | None = None
) -> Steps[Project]:
    """The project with a source added at each place that has none, up to ``count`` in all."""
    check_pair(project, recording)
    placed = [source.position for source in project.sources if source.position]
    space, found = Space.MONO, list[Position]()
    if recording.channels > 1:
        points = yield from measure_directions(recording, project.settings.pair_indices)
        missing = None if count is None else max(count - len(project.sources), 0)
        space, found = (
            (yield from find(points, missing, besides=placed))
            if missing != 0
            else (Space.PANNED, [])
        )
    if space is Space.MONO or (count is None and len(found) + len(placed) < 2):
        raise UnweaveError(
            f"There is nothing to find in {project.audio.name}: {_NOTHING[space]}. "
            "Paint a few marks on each source instead, or choose a set-up of kinds."
        )
    for position in found:
        name = project.free_name(f"source{len(project.sources) + 1}")
        project = replace(project, sources=(*project.sources, Source(name=name, position=position)))
    return project
