"""Settle where the sources are before a fit: snap hints to ridges, and find what was not given."""

from collections.abc import Sequence

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.guides import Position
from unweave.project.values import Project, Source
from unweave.spatial.directions import directions
from unweave.spatial.finding import find_positions, snap
from unweave.steps import Steps


def check_pair(project: Project, recording: Recording) -> None:
    if max(project.settings.pair) > max(recording.channels, 2):
        raise UnweaveError(f"settings.pair: the recording has {recording.channels} channel(s)")


def settle_positions(project: Project, recording: Recording) -> Steps[list[Position | None]]:
    given = [source.position for source in project.sources]
    if recording.channels == 1:
        return [None] * len(given)
    if all(position and position.locked for position in given):
        return given
    points = yield from directions(recording, project.settings.pair_indices)
    if not any(given):
        return list(find_positions(points, len(given)))
    return [snap(points, hint) if hint and not hint.locked else hint for hint in given]


def find_sources(project: Project, recording: Recording) -> Steps[Sequence[Source]]:
    """Sources for a recording about which nothing is known."""
    check_pair(project, recording)
    positions = []
    if recording.channels > 1:
        positions = find_positions(
            (yield from directions(recording, project.settings.pair_indices))
        )
    if len(positions) < 2:
        raise UnweaveError(
            f"{project.audio}: no sources stand apart in the stereo field; "
            "give their number with --sources"
        )
    return [Source(name=f"source{n}", position=p) for n, p in enumerate(positions, 1)]
