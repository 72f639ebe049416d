"""All that is known about one separation before any method runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from unweave.audio.recording import Recording
from unweave.guidance.placing import check_pair, settle_positions
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.steps import Steps

_UNUSED = ("silent", "marks", "examples", "pitch", "score", "reference")


@dataclass(frozen=True, eq=False)
class Scene:
    project: Project
    recording: Recording
    positions: Sequence[Position | None]
    notes: Sequence[str]
    """What the user should know about how the guides were taken."""


def study(project: Project, recording: Recording) -> Steps[Scene]:
    check_pair(project, recording)
    notes = []
    if unused := [key for key in _UNUSED if any(getattr(s, key) for s in project.sources)]:
        notes.append(f"These guides are kept but not used yet: {', '.join(unused)}.")
    if recording.channels == 1:
        notes.append("The recording is mono, so positions cannot tell its sources apart.")
    positions = yield from settle_positions(project, recording)
    return Scene(project, recording, positions, notes)
