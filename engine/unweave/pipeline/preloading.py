"""Get ready for a fit while the recording is being read, or looked at."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from unweave.arrays import padded
from unweave.audio.recording import Recording
from unweave.methods.projet.live import Spotlight, spotlight_layout
from unweave.networks.embedding import Embedder
from unweave.pipeline.channel_correction import corrected_recording
from unweave.pipeline.downsampling import downsampled
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording
from unweave.project.base import TimeRange
from unweave.project.guides import Position
from unweave.project.marks import Brush, Span
from unweave.project.settings import Settings
from unweave.project.values import Project, Source
from unweave.removal.passing import passing_sound
from unweave.removal.places import Place
from unweave.runtime.kernels import load_numba
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.threads import serial_blas
from unweave.runtime.work_cache import WorkCache

_FIRST_TILES = 2
_MOST_TILES = 12
"""The most tiles to embed ahead: about four minutes, whose embeddings fit in the cache."""
_USUAL_RATE = 44100
_PLACED = (
    Source(name="left", position=Position(-0.5, locked=True)),
    Source(name="right", position=Position(0.5, locked=True)),
)
_STROKE = Brush(((0.2, 300), (0.4, 400)), radius_s=0.1, radius_octaves=1)
_PAINTED = (Source(name="marked", marks=(_STROKE,)), Source(name="other"))
_warmed_channels: set[int] = set()
"""The channel counts whose kernels are loaded, which they stay for the life of the process."""


@contextmanager
def preload_in_background(project: Project) -> Iterator[None]:
    """Load, on another thread, what a fit needs first. That holds the interpreter's lock, so later
    it would keep the other cores waiting. Whatever is not loaded when the context ends is left."""
    has_ended = threading.Event()

    def load() -> None:
        with suppress(Exception), serial_blas():  # the fit will meet the same fault, and report it
            load_numba()
            for _ in _first_steps(project):
                if has_ended.is_set():
                    break

    threading.Thread(target=load, name="unweave-load").start()
    try:
        yield
    finally:
        has_ended.set()


def _first_steps(project: Project) -> Steps[None]:
    """Run the first steps of a fit of this project, on a moment of silence."""
    moment = Recording(np.zeros((1, 2), np.float32), _USUAL_RATE)
    sources = project.sources
    if project.settings.uses_evidence and any(source.marks for source in sources):
        embedder = Embedder(moment, (0, 1), WorkCache())
        yield from embedder.cached(embedder.tiles[0])
        yield from _trial(project, _PAINTED, moment)
    elif project.settings.method == "auto" and any(source.position for source in sources):
        yield from _trial(project, _PLACED, moment)


def _trial(
    project: Project, sources: tuple[Source, ...], sound: Recording, focus: TimeRange | None = None
) -> Steps[None]:
    trial = Project(audio=project.audio, sources=sources, settings=Settings(iterations=1))
    yield from unmeasured(separate_recording(trial, sound, focus=focus))


def warm_up(project: Project, recording: Recording, workspace: Workspace) -> Steps[None]:
    """Embed the start, which is heard first; then load the usual kernels, and embed more."""
    yield from _embed(project, recording, workspace, _FIRST_TILES)
    if recording.channels not in _warmed_channels:
        yield from _use_the_kernels(project, recording)
        _warmed_channels.add(recording.channels)
    yield from _embed(project, recording, workspace, _MOST_TILES)


def _embed(project: Project, recording: Recording, workspace: Workspace, tiles: int) -> Steps[None]:
    if max(project.settings.pair) <= max(recording.channels, 2):
        corrected = yield from corrected_recording(project, recording, workspace)
        corrected = yield from downsampled(corrected, project)
        embedder = Embedder(corrected.recording, project.settings.pair_indices, corrected.cache)
        for tile in embedder.tiles[:tiles]:
            yield from embedder.cached(tile)


def _use_the_kernels(project: Project, recording: Recording) -> Steps[None]:
    """Run fits by marks and by position, and a removal, on one second. A sketch comes first."""
    second = recording.clip(slice(0, recording.sample_rate))
    moment = (0.0, second.duration / 4)
    for sources in (_PAINTED, _PLACED):
        yield from _trial(project, sources, second, focus=(0, second.duration))
    if second.duration == 1:
        yield from unmeasured(passing_sound(second, Place(moment, (Span(moment),))))
    silence = partial(padded, np.zeros((1, 2), np.float32))
    spotlight = Spotlight(silence, recording.sample_rate, spotlight_layout(Position(0), []))
    spotlight(0, 1)
