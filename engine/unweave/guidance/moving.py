"""Settling the paths of sources that move, before anything else looks at the directions."""

from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.traces import Trace, corrected_path, find_movers, measure_trace

_LONGEST_SEARCHED_S = 1200
"""Sources that move are looked for unasked only in a recording of up to this length."""


def follows_paths(project: Project, recording: Recording) -> bool:
    """Whether a path can be used. If not, its source stays at its mean pan."""
    is_stereo = recording.channels == 2 and project.settings.pair == (1, 2)
    return is_stereo and project.settings.method != "convolutive"


def trace_of(recording: Recording, cache: WorkCache, like: Position | None = None) -> Steps[Trace]:
    """Of the points with the delay and the polarity of a position, or with none."""
    like = Position(0, like.delay_ms, inverted=like.inverted) if like else Position(0)
    measuring = partial(measure_trace, recording, like=like)
    return unmeasured(cache.recall(("trace", like), measuring, lambda t: 2 * t.shares.nbytes))


def movers_in(project: Project, recording: Recording, cache: WorkCache) -> Steps[list[Position]]:
    """The sources that move, and that the project has no position for."""
    is_free = project.settings.space in ("auto", "panned") and follows_paths(project, recording)
    if not is_free or recording.duration > _LONGEST_SEARCHED_S:
        return []
    known = [source.position for source in project.sources if source.position]

    def search() -> Steps[list[Position]]:
        return find_movers((yield from trace_of(recording, cache)), known)

    return (yield from cache.recall(("movers", *known), search, lambda _: 10_000))


def with_settled_paths(
    project: Project, recording: Recording, cache: WorkCache, *, is_described: bool
) -> Steps[Project]:
    """The project with each path corrected, unless it is locked. If nothing but places tells the
    sources apart, the last ones that have none get those that are found to move."""
    positions = [source.position for source in project.sources]
    for index, position in enumerate(positions):
        if position and position.path and not follows_paths(project, recording):
            positions[index] = replace(position, path=())
        elif position and position.path and not position.locked:
            others = [each for n, each in enumerate(positions) if each and n != index]
            positions[index] = yield from _corrected(position, others, recording, cache)
    unplaced = [n for n, s in enumerate(project.sources) if not (s.position or s.is_rest)]
    if unplaced and not is_described and project.settings.uses_evidence:
        movers = yield from movers_in(project, recording, cache)
        for index, mover in zip(reversed(unplaced), movers, strict=False):
            positions[index] = mover
    pairs = zip(project.sources, positions, strict=True)
    return replace(project, sources=tuple(replace(s, position=place) for s, place in pairs))


def _corrected(
    drawn: Position, others: Sequence[Position], recording: Recording, cache: WorkCache
) -> Steps[Position]:
    def correct() -> Steps[Position]:
        return corrected_path((yield from trace_of(recording, cache, drawn)), drawn, others)

    return cache.recall(("path", drawn, *others), correct, lambda found: 100 * len(found.path))
