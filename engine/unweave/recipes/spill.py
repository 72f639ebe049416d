"""Panned tracks that hold some of each other: each stem is brought back to its own place.

A fit follows a sound wherever it is heard, so a stem also takes its spill in the other tracks.
That spill lies off the stem's place, and is coherent with what lies on it. A source's own stereo
reverberation lies off its place too, but is not coherent, and stays.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import convolve1d

from unweave.arrays import TINY, Array, normalised
from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.steering import steering
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_COHERENCES = (0.45, 0.62)
"""The coherences up to which none of the off-place sound moves, and from which all does.
Reverberant tracks had 0.22 to 0.53, and tracks with spill 0.56 to 0.85."""
_SPILL_SHARE = 0.3
_LEVEL_EXPONENT = 0.7
"""The share of the others that a track is expected to hold, and how that grows if it is loud."""
_DIFFUSE = 1e-3


def keep_to_places(
    stems: Array, clip: Recording, positions: Sequence[Position | None]
) -> Steps[None]:
    """Hand what lies off a stem's place to the stems from whose places it can come. In place, on
    ``(sources, frames, 2)`` stems. A source that is wide, or has no position, is left as it is."""
    points = {n: place for n, place in enumerate(positions) if place and not place.width}
    if len(points) < 2:
        return
    stft = Stft.lasting(USUAL_WINDOW_S, clip.sample_rate)
    peak = np.abs(clip.samples).max() + np.float32(TINY)
    side_by_side = np.concatenate([stems[index] / peak for index in points], axis=1)
    vectors = np.stack([steering(place, stft.frequencies).T for place in points.values()])
    vectors = vectors[..., None].astype(np.complex64)

    def sums(frames: slice) -> Array:
        on, off = _on_and_off(stft.analyse(side_by_side, frames), vectors)
        return np.stack([(a * b.conj()).sum(axis=2) for a, b in ((on, on), (off, off), (off, on))])

    blocks = stft.blocks(slice(0, stft.count(clip.frames)))
    totals = np.sum((yield from nth(0, 2, map_in_steps(sums, blocks))), axis=0, dtype=complex)
    amount = np.float32(np.interp(_coherence(totals), _COHERENCES, (0, 1)))
    if not amount:
        return
    energies = totals[0].real.sum(axis=1)
    levels = (energies / energies.mean()) ** _LEVEL_EXPONENT
    expected = (_SPILL_SHARE * levels).astype(np.float32)[:, None, None]
    changes = np.zeros((len(points), *clip.samples.shape), np.float32)
    moving = add_filtered(changes, side_by_side, stft, lambda x, _: _moves(x, vectors, expected))
    yield from nth(1, 2, moving)
    stems[list(points)] += (amount * peak) * (changes - changes.mean(axis=0))


def _on_and_off(spectrum: Array, vectors: Array) -> tuple[Array, Array]:
    """Each stem's ``(sources, bins, frames)`` coefficients along its steering vector, and across.

    ``spectrum`` has two rows for each stem, and ``vectors`` is ``(sources, 2, bins, 1)``.
    """
    left, right = spectrum[0::2], spectrum[1::2]
    a, b = vectors.swapaxes(0, 1)
    return a.conj() * left + b.conj() * right, a * right - b * left


def _coherence(totals: Array) -> float:
    """The mean squared coherence, from ``(3, sources, bins)`` sums of on, off and their product."""
    on, off, cross = convolve1d(totals, np.ones(3), axis=2)
    coherence = np.abs(cross) ** 2 / (on.real * off.real + TINY)
    return float(np.average(coherence, weights=off.real**0.25 + TINY))


def _moves(spectrum: Array, vectors: Array, expected: Array) -> Array:
    """``(sources, 2, bins, frames)`` to add to the stems, which sums to zero over them.

    The off-place sound leaves each, and their Wiener filter shares out its sum.
    """
    on, off = _on_and_off(spectrum, vectors)
    a, b = vectors.swapaxes(0, 1)
    leaving = np.stack([-b.conj() * off, a.conj() * off], axis=1)
    left, right = leaving.sum(axis=0)
    variance = normalised(normalised(on.real**2 + on.imag**2) + expected)
    c_left = (variance * np.abs(a) ** 2).sum(axis=0) + np.float32(_DIFFUSE)
    c_right = 1 + 2 * np.float32(_DIFFUSE) - c_left
    c_cross = (variance * (a * b.conj())).sum(axis=0)
    solved = np.stack([c_right * left - c_cross * right, c_left * right - c_cross.conj() * left])
    solved /= c_left * c_right - np.abs(c_cross) ** 2
    along = (vectors.conj() * solved).sum(axis=1, keepdims=True)
    return variance[:, None] * (vectors * along + np.float32(_DIFFUSE) * solved) - leaving
