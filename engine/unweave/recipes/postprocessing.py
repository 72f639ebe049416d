"""What is done to stems after any method. Whatever leaves one stem goes to the others."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array, normalised
from unweave.audio.recording import Recording
from unweave.project.base import TimeRange
from unweave.project.ranges import merged_ranges
from unweave.runtime.steps import Steps
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_RAMP_S = 0.01


def silence(stems: Array, clip: Recording, ranges: Sequence[Sequence[TimeRange]]) -> None:
    """Make each stem exactly zero in its ranges, except where all would be."""
    open_share = np.stack([_openness(clip, own) for own in ranges])
    touched = np.flatnonzero(open_share.min(axis=0) < 1)
    if not len(touched):
        return
    span = slice(touched[0], touched[-1] + 1)
    part, share = stems[:, span], open_share[:, span, None]
    share = share + (1 - share.max(axis=0))
    energy = np.einsum("jtc,jtc->j", part, part)[:, None, None]
    heirs = share * (energy / (energy.max() + TINY) + np.float32(1e-6))
    removed = ((1 - share) * part).sum(axis=0)
    part *= share
    part += heirs / heirs.sum(axis=0) * removed


def _openness(clip: Recording, ranges: Sequence[TimeRange]) -> Array:
    """Zero inside the ranges, rising to one just outside them."""
    gain, ramp = np.ones(clip.frames, np.float32), max(_RAMP_S * clip.sample_rate, 1)
    for start, stop in (
        np.array(merged_ranges(ranges)).reshape(-1, 2) * clip.sample_rate - clip.start
    ).tolist():
        near = slice(max(int(start - ramp), 0), min(max(int(stop + ramp) + 1, 0), clip.frames))
        samples = np.arange(near.start, near.stop)
        outside = np.maximum(start - 1 - samples, samples - stop) / ramp
        np.minimum(gain[near], np.clip(outside, 0, 1), out=gain[near])
    return gain


def isolate(stems: Array, sample_rate: int, amounts: Sequence[float]) -> Steps[Array]:
    """Above zero, a stem gives up the points where it is weak: less bleed, more artefacts.

    Below zero, it takes some of the others' sound wherever it plays, which fills its holes.
    """
    count, length, channels = stems.shape

    def split(spectrum: Array, _: slice) -> Array:
        images = spectrum.reshape(count, channels, *spectrum.shape[1:])
        power = (images.real**2 + images.imag**2).sum(axis=1, keepdims=True)
        shares = normalised(power)
        for source, amount in enumerate(amounts):
            others = np.arange(count) != source
            if amount > 0:
                moved = images[source] * (1 - np.minimum(1.5 * shares[source], 1) ** (1.5 * amount))
                images[source] -= moved
                images[others] += normalised(power[others]) * moved
            elif amount < 0:
                taken = images[others] * (-0.7 * amount * shares[source] ** 0.25)
                images[others] -= taken
                images[source] += taken.sum(axis=0)
        return images

    result = np.zeros(stems.shape, np.float32)
    side_by_side = stems.transpose(1, 0, 2).reshape(length, -1)
    yield from add_filtered(result, side_by_side, Stft.lasting(0.093, sample_rate), split)
    return result
