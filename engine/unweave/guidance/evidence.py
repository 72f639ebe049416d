"""Every guide becomes each source's likely share of every point."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.guidance import raster
from unweave.guidance.masks import Masks
from unweave.guidance.network import architecture, inputs
from unweave.guidance.network.embedding import Embedder
from unweave.guidance.network.layers import trained_layers
from unweave.guidance.pitch.melody import combs_along
from unweave.guidance.pitch.reading import Pitches, drum_factor, pitches_of, voices_at
from unweave.guidance.references import AlignedReference, load_reference, with_references
from unweave.guidance.sounds import example_sound
from unweave.project.guides import Position
from unweave.project.marks import Mark, Span, time_span
from unweave.project.pitches import Notes
from unweave.project.values import Project, Source
from unweave.runtime.steps import Step, Steps, part, run_concurrently
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.transforms.bands import Bands

_WITHIN_A_FRAME = ((-1.2, 0.04), (-0.5, 0.25), (0, 0.46), (0.5, 0.25))
"""Moments around a frame's centre, in hops, and their weights. The first is a note that
rings on."""
_BETWEEN_PARTIALS, _UNPITCHED = 5e-4, 0.01
_INSISTENCE = 0.6
"""The network expects sloppy marks. This much more, as a log ratio, makes each one count."""


class Evidence:
    def __init__(self, project: Project, recording: Recording, cache: WorkCache) -> None:
        self._sources, self._cache = _with_solos(project.sources), cache
        self.positions: Sequence[Position | None] = [None] * len(self._sources)
        """Only `guess` uses them, so they may be settled while it learns."""
        self._recording, self._pair = recording, project.settings.pair_indices
        self._embedder = Embedder(recording, self._pair, cache)
        self.kinds = [project.kind_of(source).like for source in project.sources]
        self.pitches: list[list[Pitches]] = []
        self.notes: list[str] = []
        """What the user should know about how the guides' files were read."""
        self.references: dict[int, AlignedReference] = {}
        self._spans = [
            np.array([time_span(m) for m in s.marks]).reshape(-1, 2) for s in self._sources
        ]
        self._sums: list[Array] = []
        self._marked = np.zeros(len(self._sources), bool)

    def learn(self) -> Steps[None]:
        """Read the guides' files and all marks. Tiles whose marks have not changed cost
        nothing."""
        for index, source in enumerate(self._sources):
            with about(f"source {source.name!r}"):
                yield from part(self._read_files(index, source), 0, 0)
        works = []
        for tile in self._embedder.tiles:
            if any(marks := self._marks_near(self._embedder.times[tile])):
                key = ("tally", tile.start, self._pair, marks)
                make = partial(self._tally, tile)
                works.append(self._cache.recall(key, make, lambda t: t[1].nbytes + t[2].nbytes))
        tallies = [tally for tally in (yield from run_concurrently(works)) if tally[0].any()]
        if tallies:
            marked, *sums = zip(*tallies, strict=True)
            self._marked, self._sums = np.any(marked, axis=0), [reduce(np.add, s) for s in sums]

    def marks(self, bands: Bands, times: Array) -> Array:
        """``(sources, bands, frames)``, from -1 to 1."""
        return np.stack([raster.paint(marks, bands, times) for marks in self._marks_near(times)])

    def silence(self, bands: Bands, times: Array) -> Array:
        """``(sources, frames)``, from 0 to 1. Where all would be silent, none is."""
        silent = np.stack(
            [raster.silence(s.silent, times, bands.stft.hop_s) for s in self._sources]
        )
        return silent - silent.min(axis=0)

    def gate(self, bands: Bands, times: Array) -> Array | None:
        """A factor for each source's power that keeps it out of its pauses, if there are any."""
        silent = self.silence(bands, times)
        if not silent.any():
            return None
        return np.broadcast_to(
            (1 - silent + np.float32(1e-6))[:, None], (len(silent), len(bands), len(times))
        )

    def combs(self, bands: Bands, times: Array) -> Array:
        """A factor for each source's power that keeps it near the partials of its pitches."""
        planes = np.ones((len(self.pitches), len(bands), len(times)), np.float32)
        for plane, own in zip(planes, self.pitches, strict=True):
            if (voices := voices_at(own, times)) is not None:
                teeth = np.zeros_like(plane)
                for shift, weight in _WITHIN_A_FRAME:
                    moved = voices_at(own, times + shift * bands.stft.hop_s)
                    for hertz in () if moved is None else moved:
                        teeth += weight * combs_along(np.nan_to_num(hertz), bands)
                known = ~np.isnan(voices[0])
                plane[:, known] = (teeth + np.where(voices[0] > 0, _BETWEEN_PARTIALS, _UNPITCHED))[
                    :, known
                ]
        return planes

    def guess(self, clip: Recording) -> Steps[Masks]:
        frames, bands, ops = self._embedder.frames_of(clip), self._embedder.bands, trained_layers()
        look, times, grid = (
            (yield from self._embedder.at(frames)),
            self._embedder.times[frames],
            architecture.grid_of(bands),
        )
        description, marks, silent = (
            look.description(),
            self.marks(bands, times),
            self.silence(bands, times),
        )
        scores = [np.zeros((*description.vectors.shape[:2], len(marks)), np.float32)] * 3
        if self._sums:
            scores = architecture.generalise(ops, description, self._sums[0], self._sums[1], grid)
        pitches = [voices_at(own, times) for own in self.pitches]
        directions = look.directions[: len(bands)]
        guides = inputs.guide_planes(
            directions, bands, marks, self._marked.tolist(), silent, self.positions, pitches
        )
        yield Step(0.5)
        shares = architecture.judge(
            ops,
            description,
            scores,
            inputs.claims(self.kinds),
            inputs.to_grain(guides, (1, 2)),
            grid,
        )
        shares = shares[:, : len(bands), : len(times)] + np.float32(1e-4)
        for share, own in zip(shares, self.pitches, strict=True):
            for notes in (n for n in own if isinstance(n, Notes) and n.drums.all()):
                share *= drum_factor(notes, bands, times)
        if self.references:
            own_times = clip.times(bands.stft.times(clip.frames))
            shares = Masks(bands, times, normalised(shares)).on(bands, own_times)
            shares = yield from part(with_references(shares, self.references, clip, bands), 0.5, 1)
            times, marks, silent = (
                own_times,
                self.marks(bands, own_times),
                self.silence(bands, own_times),
            )
        insistence = _INSISTENCE * (3 if self.references else 1)
        return Masks(
            bands, times, normalised(shares * np.exp(insistence * marks) * (1 - silent[:, None]))
        )

    def _read_files(self, index: int, source: Source) -> Steps[None]:
        recording, cache = self._recording, self._cache
        self.pitches.append((yield from pitches_of(source, recording, cache, self.notes.append)))
        if source.reference and not source.reference.hummed:
            self.references[index] = yield from load_reference(source.reference, recording, cache)
        if self.kinds[index] != "any":
            return
        if any(isinstance(own, Notes) and own.drums.all() for own in self.pitches[index]):
            self.kinds[index] = "drums"
        elif heard := [example for example in source.examples if not example.model]:
            sound = example_sound(heard, recording, cache).excerpt(15)
            embedder = Embedder(
                sound,
                (0, 1),
                cache.within((*heard, *(file_key(e.audio) for e in heard if e.audio))),
            )
            self.kinds[index] = (yield from embedder.tile(embedder.tiles[0])).kind()

    def _marks_near(self, times: Array) -> tuple[tuple[Mark, ...], ...]:
        touching = [
            (spans[:, 0] < times[-1] + 1) & (spans[:, 1] > times[0] - 1) for spans in self._spans
        ]
        return tuple(
            tuple(source.marks[index] for index in np.flatnonzero(near))
            for source, near in zip(self._sources, touching, strict=True)
        )

    def _tally(self, tile: slice) -> Steps[tuple[Array, Array, Array]]:
        look = yield from self._embedder.tile(tile)
        marks = self.marks(self._embedder.bands, self._embedder.times[tile])
        says = inputs.to_grain(inputs.verdicts(marks), (0,))
        return np.asarray(marks.any(axis=(1, 2))), *architecture.tally(
            look.vectors, look.loudness, says
        )


def _with_solos(sources: Sequence[Source]) -> list[Source]:
    """An example in this recording also says that its source has that stretch to itself."""
    return [
        replace(
            source,
            marks=(
                *(Span(e.time) for e in source.examples if e.time and not e.audio),
                *source.marks,
            ),
        )
        for source in sources
    ]
