"""Get ready for a fit while the user is still looking at the recording."""

from functools import partial

import numpy as np

from unweave.arrays import padded
from unweave.audio.recording import Recording
from unweave.guidance.looking import Looker
from unweave.methods.projet.live import Spotlight, around
from unweave.project.guides import Position
from unweave.project.marks import Span
from unweave.project.values import Project, Settings, Source
from unweave.result import Workspace
from unweave.separation import run
from unweave.steps import Steps, part

_MOST_TILES = 12


def warm_up(project: Project, recording: Recording, workspace: Workspace) -> Steps[None]:
    """Compile the usual kernels by using them on one second, then describe the first minutes."""
    second = recording.clip(slice(0, recording.sample_rate))
    placed = tuple(
        Source(name=str(pan), position=Position(pan, locked=True)) for pan in (-0.5, 0.5)
    )
    painted = (Source(name="a", marks=(Span((0, 0.5)),)), Source(name="b"))
    for sources in (placed, painted):
        trial = Project(audio=project.audio, sources=sources, settings=Settings(iterations=1))
        yield from part(run(trial, second), 0, 0.5)
    Spotlight(
        partial(padded, np.zeros((1, 2), np.float32)),
        recording.sample_rate,
        around(Position(0), []),
    )(0, 1)
    if max(project.settings.pair) <= max(recording.channels, 2):
        looker = Looker(recording, project.settings.pair_indices, workspace.memory.within(None))
        for tile in looker.tiles[:_MOST_TILES]:
            yield from looker.tile(tile)
