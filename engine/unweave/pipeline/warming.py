"""Get ready for a fit while the user is still looking at the recording."""

from functools import partial

import numpy as np

from unweave.arrays import padded
from unweave.audio.recording import Recording
from unweave.guidance.network.embedding import Embedder
from unweave.methods.projet.live import Spotlight, spotlight_layout
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording
from unweave.project.guides import Position
from unweave.project.marks import Span
from unweave.project.values import Project, Settings, Source
from unweave.runtime.steps import Steps, part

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
        yield from part(separate_recording(trial, second), 0, 0.5)
    Spotlight(
        partial(padded, np.zeros((1, 2), np.float32)),
        recording.sample_rate,
        spotlight_layout(Position(0), []),
    )(0, 1)
    if max(project.settings.pair) <= max(recording.channels, 2):
        embedder = Embedder(recording, project.settings.pair_indices, workspace.cache.within(None))
        for tile in embedder.tiles[:_MOST_TILES]:
            yield from embedder.tile(tile)
