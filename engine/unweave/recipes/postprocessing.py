"""What is done to stems after any method. Whatever leaves one stem goes to the others.

Stems are ``(sources, frames, channels)``, and their images ``(sources, channels, bins, frames)``.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array, normalised
from unweave.audio.recording import Recording
from unweave.project.base import TimeRange
from unweave.project.ranges import merged_ranges
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.runtime.steps import Steps
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_RAMP_S = 0.01
"""The ramp just outside a silent range, so that its edge does not click."""
_CLEAN_SHARPNESS = 1.5
"""The gain on shares at full isolation: a stem keeps all of a point from a share of two thirds."""
_MOST_TAKEN = 0.7
"""The share of the others' sound that a stem takes at its most natural."""


def silence(stems: Array, clip: Recording, ranges: Sequence[Sequence[TimeRange]]) -> None:
    """Make each stem exactly zero in its ranges, except where all would be. In place."""
    if not any(ranges):
        return
    gains = np.stack([_silencing_gain(clip, each) for each in ranges])
    touched = np.flatnonzero(gains.min(axis=0) < 1)
    if not len(touched):
        return
    span = slice(touched[0], touched[-1] + 1)
    samples = stems[:, span]
    gain = gains[:, span, None]
    gain = gain + (1 - gain.max(axis=0))
    energy = np.einsum("jtc,jtc->j", samples, samples)[:, None, None]
    claim = gain * (energy / (energy.max() + TINY) + np.float32(1e-6))
    removed = {n: (1 - gain[n]) * samples[n] for n in np.flatnonzero(gain.min(axis=(1, 2)) < 1)}
    samples *= gain
    for source, sound in removed.items():
        others = claim.copy()
        others[source] = 0  # a loud stem would take its own fade back, and end with a click
        samples += others / (others.sum(axis=0) + np.float32(TINY)) * sound


def isolate(stems: Array, sample_rate: int, amounts: Sequence[float]) -> Steps[Array]:
    """New stems, each isolated by its amount from -1 to 1.

    Above zero, a stem gives up the points where it is weak: less bleed, more artefacts. Below
    zero, it takes some of the others' sound wherever it plays, which fills its holes.
    """
    count, length, channels = stems.shape

    def split(spectrum: Array, _: slice) -> Array:
        images = spectrum.reshape(count, channels, *spectrum.shape[1:])
        power = (images.real**2 + images.imag**2).sum(axis=1, keepdims=True)
        shares = normalised(power)
        for source, amount in enumerate(amounts):
            others = np.arange(count) != source
            if amount > 0:
                kept = np.minimum(_CLEAN_SHARPNESS * shares[source], 1) ** (
                    _CLEAN_SHARPNESS * amount
                )
                moved = images[source] * (1 - kept)
                images[source] -= moved
                images[others] += normalised(power[others]) * moved
            elif amount < 0:
                taken = images[others] * (-_MOST_TAKEN * amount * shares[source] ** 0.25)
                images[others] -= taken
                images[source] += taken.sum(axis=0)
        return images

    result = np.zeros(stems.shape, np.float32)
    side_by_side = stems.transpose(1, 0, 2).reshape(length, -1)
    yield from add_filtered(result, side_by_side, Stft.lasting(USUAL_WINDOW_S, sample_rate), split)
    return result


def share_out_residual(stems: Array, clip: Recording) -> Steps[None]:
    """Give what the stems miss of the clip to whichever are loud there. In place."""

    def split(spectrum: Array, _: slice) -> Array:
        planes = spectrum.reshape(-1, clip.channels, *spectrum.shape[1:])
        power = (np.abs(planes[:-1]) ** 2).sum(axis=1, keepdims=True)
        return normalised(power) * planes[-1]

    side_by_side = np.concatenate([*stems, clip.samples - stems.sum(axis=0)], axis=1)
    return add_filtered(stems, side_by_side, Stft.lasting(USUAL_WINDOW_S, clip.sample_rate), split)


def _silencing_gain(clip: Recording, ranges: Sequence[TimeRange]) -> Array:
    """``(frames,)``: zero inside the ranges, rising to one just outside them."""
    gain = np.ones(clip.frames, np.float32)
    ramp = max(_RAMP_S * clip.sample_rate, 1)
    edges = np.array(merged_ranges(ranges)).reshape(-1, 2) * clip.sample_rate - clip.start
    for start, stop in edges.tolist():
        near = slice(max(int(start - ramp), 0), min(max(int(stop + ramp) + 1, 0), clip.frames))
        frames = np.arange(near.start, near.stop)
        outside = np.maximum(start - 1 - frames, frames - stop) / ramp
        np.minimum(gain[near], np.clip(outside, 0, 1), out=gain[near])
    return gain
