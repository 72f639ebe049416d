"""What the user's marks say about the stems of a first guess.

A mark on sound that the guess put in one stem suggests that more of that stem, at about those
frequencies, is the marked source's. This is how a correction carries over to the rest of a song.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array, normalised
from unweave.guidance.scene import Scene
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps, map_in_steps
from unweave.separator.guess import Guess

_REACH_OCTAVES = 0.5
"""The standard deviation over which a fix extends to other frequencies."""
_LOWEST_HZ = 40
_UNFIXED_WEIGHT = 0.3
"""The weight of sound that the user has heard and left, as being in the right stem. Fixes lie on
the worst faults, so they must not decide alone."""
_LEAST_SOUND = 1e-3
"""The share of the marked stretches' sound below which a fix says little."""


@dataclass(frozen=True, eq=False)
class GuessMarks:
    """What the marks say of a guess's stems. Each array holds shares of a stem's magnitude."""

    hinted: Array
    """``(stems, sources)``: of all that lies under a source's hints, what is in each stem."""
    wanted: Array
    denied: Array
    """``(stems, sources, bands)``: of each stem in the stretches with fixes, what those give to
    each source, and what they deny it."""


def marks_on_guess(scene: Scene, guess: Guess, first: slice) -> Steps[GuessMarks]:
    """Sum the marks of the user's sources over all that is separated, on the network's bands. A
    quick take does not wait for the model, except around the samples that it does ``first``."""
    embedder = scene.embedder
    marks = scene.guides.marks
    count = len(scene.fitted.visible.sources)
    shape = (len(guess.outputs), count, len(embedder.bands))
    hinted, wanted, denied = np.zeros((3, *shape), np.float32)
    heard = np.zeros((shape[0], 1, shape[2]), np.float32)
    for tile in embedder.tiles:
        times = embedder.times[tile]
        span = scene.recording.span((times[0], times[-1]))
        if not (any(marks.near(times)) and _overlap(span, scene.span)):
            continue
        if scene.is_quick and not (_overlap(span, first) or guess.is_ready(span)):
            continue
        hints, fixes = (planes[:count] for planes in marks.hints_and_fixes(embedder.bands, times))
        sound = yield from stem_magnitudes(scene, guess, tile)
        hinted += _under(sound, np.maximum(hints, 0))
        if fixes.any():
            wanted += _under(sound, np.maximum(fixes, 0))
            denied += _under(sound, np.maximum(-fixes, 0))
            weight = _UNFIXED_WEIGHT + np.abs(fixes).max(axis=0, keepdims=True)
            heard += _under(sound, weight)
    hinted = hinted.sum(axis=2)
    nearness = _nearness(embedder.bands.frequencies)
    total = heard @ nearness + _LEAST_SOUND * heard.sum() + TINY
    return GuessMarks(
        hinted=hinted / (hinted.sum(axis=0) + TINY),
        wanted=wanted @ nearness / total,
        denied=denied @ nearness / total,
    )


def _overlap(first: slice, second: slice) -> bool:
    return bool(first.start < second.stop and second.start < first.stop)


def _under(sound: Array, marks: Array) -> Array:
    """``(stems, sources, bands)``, from planes for each stem and planes for each source."""
    return np.einsum("kbf,jbf->kjb", sound, marks)


def _nearness(hertz: Array) -> Array:
    """``(bands, bands)``, with ones on the diagonal."""
    octaves = np.log2(np.maximum(hertz, _LOWEST_HZ))
    distance = (octaves[:, None] - octaves) / _REACH_OCTAVES
    return np.where(np.abs(distance) < 4, np.exp(-(distance**2) / 2), 0).astype(np.float32)


def stem_magnitudes(scene: Scene, guess: Guess, tile: slice) -> Steps[Array]:
    """``(stems, bands, frames)``: each point's magnitude, shared among the stems by their power."""
    measuring = partial(_magnitudes, scene, guess, tile)
    return unmeasured(scene.cache.recall(("guess", guess.key, tile.start), measuring, _bytes_of))


def _magnitudes(scene: Scene, guess: Guess, tile: slice) -> Steps[Array]:
    bands = scene.embedder.bands
    span = scene.embedder.samples_of(tile)
    stems = yield from guess.stems(span)
    skipped = span.start // bands.stft.hop
    frames = slice(tile.start - skipped, tile.stop - skipped)

    def power_of(stem: Array) -> Array:
        return bands.windows @ np.square(np.abs(bands.stft.analyse(stem, frames))).sum(axis=0)

    powers = np.stack((yield from map_in_steps(power_of, list(stems))))
    return normalised(powers) * np.sqrt(powers.sum(axis=0))


def _bytes_of(array: Array) -> int:
    return array.nbytes
