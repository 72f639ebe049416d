"""What the marks and the U-Net say of each note, on its partials."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unweave.arrays import Array
from unweave.events.notes.note import NoteTable
from unweave.events.notes.partials import Partials, heard_in
from unweave.events.notes.parts import blind_lines
from unweave.guidance import raster
from unweave.guidance.guides.base import Context
from unweave.networks import inputs
from unweave.networks.embedding import Embedder
from unweave.networks.note_cues import CLASSES
from unweave.project.base import TimeRange
from unweave.project.marks import Eraser, Mark, is_fix, time_span
from unweave.project.pitches import key_hertz
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps

_PARTIALS = np.arange(1, 9)
_PARTIAL_WEIGHTS = _PARTIALS**-1.5
_MOST_STRETCHES = 4
_KNOWN_TO_BOTH = ("voice", "bass")
_UNET_WEIGHT = 0.75
_DENYING_FIX = 0.5
"""Against one that says `here`. It is about what was in the stem, which may not be all under it."""


def by_marks(context: Context, notes: NoteTable) -> Steps[Array]:
    """``(2, notes, sources)``: the seconds for which each note makes the sound under a source's
    hints and under its fixes, in the few most marked stretches. Those under `not here` count
    against it. A fix often mends one partial only, so it counts by how much of a note it covers.

    The network's spread of the marks is no help here: it makes parts change places."""
    embedder, sources = context.embedder, context.project.sources
    said = np.zeros((2, len(notes), len(sources)))
    spans = np.array([time_span(mark) for source in sources for mark in source.marks])
    if not len(spans):
        return said

    def marks_in(time: TimeRange) -> int:
        return int(np.sum((spans[:, 0] < time[1]) & (spans[:, 1] > time[0])))

    lines = blind_lines(notes)
    stretches = filter(marks_in, (_time_of(tile, embedder) for tile in embedder.tiles))
    for time in sorted(stretches, key=marks_in)[-_MOST_STRETCHES:]:
        clip = context.recording.clip(context.recording.span(time))
        if not (heard := heard_in(clip, notes)):
            continue
        model = Partials(clip, [notes.notes[n] for n in heard], lines[heard])
        yield from model.fit()
        for index, source in enumerate(sources):
            if source.marks:
                said[:, heard, index] += _under_marks(model, source.marks)
    return said


def _under_marks(model: Partials, marks: Sequence[Mark]) -> Array:
    """``(2, notes)``, for the hints and for the fixes."""

    def regions(*, of_fixes: bool) -> tuple[Array, Array]:
        own = [mark for mark in marks if isinstance(mark, Eraser) or is_fix(mark) == of_fixes]
        plane = raster.paint(own, model.bands, model.times)
        return plane.clip(0), (-plane).clip(0)

    given, denied = map(model.dominance, regions(of_fixes=False))
    added, taken = (model.dominance(each) * model.coverage(each) for each in regions(of_fixes=True))
    return np.stack([given - denied, added - _DENYING_FIX * taken])


def with_classes(embedder: Embedder, notes: NoteTable) -> Steps[NoteTable]:
    """The notes with the U-Net's opinion of which are sung and which are a bass's. In a song it
    knows that better than the notes network."""
    theirs = [inputs.CLASSES.index(name) for name in _KNOWN_TO_BOTH]
    is_known = np.isin(CLASSES, _KNOWN_TO_BOTH)
    revised = list(notes.notes)
    for number, tile in enumerate(embedder.tiles):
        embedding = yield from nth(number, len(embedder.tiles), embedder.at(tile))
        planes = np.moveaxis(embedding.classes[..., theirs], 2, 0)
        heard = _on_partials(planes, embedding.loudness[..., 0], notes, tile, embedder)
        for index, shares in heard.items():
            classes = notes.notes[index].classes + 1e-3
            classes[is_known] += _UNET_WEIGHT * (shares - classes[is_known])
            classes[~is_known] *= max(1 - classes[is_known].sum(), 0) / classes[~is_known].sum()
            revised[index] = replace(revised[index], classes=classes)
    return NoteTable(revised)


def _time_of(tile: slice, embedder: Embedder) -> tuple[float, float]:
    return embedder.times[tile][0], embedder.times[tile][-1]


def _on_partials(
    planes: Array, loudness: Array, notes: NoteTable, tile: slice, embedder: Embedder
) -> dict[int, Array]:
    """The mean of ``(count, bands, frames)`` planes for each note of a tile, by its index. A
    partial that several share counts most for the one that is likely loudest there."""
    times = embedder.times[tile]
    points = {}
    crowding = np.zeros(loudness.shape)
    for index in notes.within(_time_of(tile, embedder)):
        first, stop = np.searchsorted(times, (notes.starts[index], notes.stops[index]))
        frames = np.arange(first, max(stop, first + 1)).clip(max=len(times) - 1)
        note = notes.notes[index]
        hertz = np.outer(key_hertz(np.interp(times[frames], note.times, note.keys)), _PARTIALS)
        points[index] = np.searchsorted(embedder.bands.edges[1:-1], hertz), frames[:, None]
        crowding[points[index]] += _PARTIAL_WEIGHTS * note.chance
    means = {}
    for index, where in points.items():
        weights = loudness[where] * (_PARTIAL_WEIGHTS / crowding[where]) ** 2 + 1e-12
        means[index] = (planes[:, *where] * weights).sum(axis=(1, 2)) / weights.sum()
    return means
