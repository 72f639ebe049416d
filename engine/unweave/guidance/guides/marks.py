"""Marks: regions of the spectrogram where a source is, or is not."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.formats.times import INLINE_ADVICE, Extent, misfit
from unweave.guidance import raster
from unweave.guidance.agreement import MarkedSounds, contradicted
from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.masks import Masks
from unweave.networks import regression
from unweave.networks.grid import grid_of
from unweave.networks.inputs import CLASSES, NetworkInputs
from unweave.networks.prediction import LearnedMarks
from unweave.project.base import TimeRange
from unweave.project.marks import Band, Eraser, Mark, Span, is_fix, is_hint, time_span
from unweave.project.values import Source
from unweave.runtime.steps import Steps, run_concurrently
from unweave.transforms.bands import Bands

MarksBySource = tuple[tuple[Mark, ...], ...]

_HINT_LOG_GAIN = 0.6
"""A log ratio added so that each mark counts, as the network expects sloppy ones."""
_FIX_LOG_GAIN = 0.6
_REACH_S = 1
"""The margin around frames: over half of any, so that no mark that touches one is missed."""


class MarksGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._marks = [_with_solos(source) for source in self.sources]
        self._spans = [
            np.array([time_span(mark) for mark in marks]).reshape(-1, 2) for marks in self._marks
        ]
        self._learned: dict[int, LearnedMarks] = {}
        self._sounds: dict[int, MarkedSounds] = {}
        """Both are of the tiles that marks may touch, by their first frame."""

    @property
    def describes_moments(self) -> bool:
        return any(source.marks for source in self.sources)

    @property
    def are_all_fixes(self) -> bool:
        return not any(is_hint(mark) for marks in self._marks for mark in marks)

    @property
    def classes(self) -> Array:
        """``(classes, sources)``: of the sound under each source's hints, the share of each of
        `CLASSES`. Zero for a source with none. Only after `load`."""
        if self._total is None:
            return np.zeros((len(CLASSES), len(self.sources)))
        return self._total.classes / (self._total.classes.sum(axis=0) + TINY)

    def marks_in(self, time: TimeRange) -> float:
        """How many marks lie in a stretch. One that is partly in it counts for that part."""
        spans = np.concatenate(self._spans)
        start, stop = spans[np.isfinite(spans).all(axis=1)].T
        inside = np.minimum(stop, time[1]) - np.maximum(start, time[0])
        return float(np.sum((inside + 1e-6).clip(0) / (stop - start + 1e-6)))

    def load(self) -> Steps[None]:
        """Learn from the marks of the whole recording. A tile whose marks have not changed since
        the last fit costs nothing."""
        yield from run_concurrently(self.pieces_of_loading())
        yield from self.settle()

    def pieces_of_loading(self) -> list[Steps[None]]:
        self._note_stray_marks()
        if not self.context.project.settings.uses_evidence:
            return []
        embedder = self.context.embedder
        nearby = [(tile, self.near(embedder.times[tile])) for tile in embedder.tiles]
        return [self._learn(tile, marks, "all") for tile, marks in nearby if any(marks)]

    def settle(self) -> Steps[None]:
        """Learn the tiles again without those marks that the others contradict."""
        held_back = contradicted([self._sounds[start] for start in sorted(self._sounds)])
        works = []
        for tile in self.context.embedder.tiles:
            if tile.start in self._sounds and held_back & self._sounds[tile.start].under.keys():
                near = enumerate(self.near(self.context.embedder.times[tile]))
                marks = tuple(tuple(m for m in own if (n, m) not in held_back) for n, own in near)
                works.append(self._learn(tile, marks, "spreading"))
        yield from run_concurrently(works)

    def inform(self, inputs: NetworkInputs) -> None:
        inputs.hints, inputs.fixes = self.hints_and_fixes(inputs.bands, inputs.times)
        if self._total:
            inputs.is_marked = self._total.is_marked
            inputs.marked_classes = self._total.classes
            inputs.regression = self._weights
            inputs.cells = self._total.cells

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        hints = inputs.hints
        fixes = inputs.fixes
        if masks.times is not inputs.times:
            hints, fixes = self.hints_and_fixes(masks.bands, masks.times)
        yield from ()
        log_gain = masks.confidence * (_HINT_LOG_GAIN * hints + _FIX_LOG_GAIN * fixes)
        return replace(masks, shares=masks.shares * np.exp(log_gain))

    def painted(self, bands: Bands, times: Array) -> Array:
        """The ``(sources, bands, frames)`` marks, from -1 (not here) to 1 (here)."""
        return np.stack([raster.paint(marks, bands, times) for marks in self.near(times)])

    def hints_and_fixes(self, bands: Bands, times: Array) -> tuple[Array, Array]:
        """The `painted` planes of the hints, and those of the fixes."""
        return _hints_and_fixes(self.near(times), bands, times)

    def near(self, times: Array) -> MarksBySource:
        """Each source's marks that may touch these frames."""
        near = []
        for marks, spans in zip(self._marks, self._spans, strict=True):
            touches = (spans[:, 0] < times[-1] + _REACH_S) & (spans[:, 1] > times[0] - _REACH_S)
            near.append(tuple(marks[index] for index in np.flatnonzero(touches)))
        return tuple(near)

    @cached_property
    def _total(self) -> LearnedMarks | None:
        return LearnedMarks.total([self._learned[start] for start in sorted(self._learned)])

    @cached_property
    def _weights(self) -> Array:
        assert self._total
        grid = grid_of(self.context.embedder.bands)
        return cast(Array, regression.weights(self._total.gram, self._total.moment, grid))

    def _learn(self, tile: slice, marks: MarksBySource, which: str) -> Steps[None]:
        """Learn a tile's marks. That replaces the last of ``which`` in the cache, or each stroke
        would add to it."""
        cache, embedder = self.context.cache, self.context.embedder
        key = ("marks", which, embedder.key_of(tile), len(self.sources))
        last_marks, learned, sounds = cache.get(key) or (None, None, None)
        if last_marks != marks:
            embedding = yield from embedder.at(tile)
            bands, times = embedder.bands, embedder.times[tile]
            gram_key = ("gram", embedder.key_of(tile))
            if (gram := cache.get(gram_key)) is None:
                gram = embedding.gram()
                cache.put(gram_key, gram, gram.nbytes)
            learned = LearnedMarks.of(embedding, gram, *_hints_and_fixes(marks, bands, times))
            sounds = MarkedSounds.of(embedding, gram, marks, bands, times)
            cache.put(key, (marks, learned, sounds), learned.size())
        self._learned[tile.start] = cast(LearnedMarks, learned)
        self._sounds[tile.start] = cast(MarkedSounds, sounds)

    def _note_stray_marks(self) -> None:
        extent = Extent(self.context.recording.duration, self.context.recording.sample_rate)
        for source in self.sources:
            spans = [time_span(m) for m in source.marks if not isinstance(m, Band | Eraser)]
            subject = f"The marks of {source.name!r}"
            if warning := misfit(subject, np.array(spans, float), extent, INLINE_ADVICE):
                self.notes.append(warning)


def _hints_and_fixes(marks: MarksBySource, bands: Bands, times: Array) -> tuple[Array, Array]:
    hints = [raster.paint([m for m in own if not is_fix(m)], bands, times) for own in marks]
    fixes = [raster.fix_strokes(own, bands, times).clip(-1, 1) for own in marks]
    return np.stack(hints), np.stack(fixes)


def _with_solos(source: Source) -> tuple[Mark, ...]:
    """A source's marks, with the stretch of each example in this recording as its own."""
    solos = [example.time for example in source.examples if example.time and not example.audio]
    return (*map(Span, solos), *source.marks)
