"""A passing sound over speech, whose leftovers the speech network can tell from the talker."""

from dataclasses import replace

import numpy as np

from unweave.arrays import TINY, Array
from unweave.networks.speech import speech_shares
from unweave.removal.masks import samples_of
from unweave.removal.spectra import magnitudes
from unweave.removal.surroundings import Surroundings, region_of
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps

_HEARD_S = 2.5
"""On either side of the place, to tell whether the programme is speech."""
_SPOKEN = (0.8, 0.95)
"""Between these shares of speech around the place, the leftovers count from not at all to fully."""
_BACKGROUND_MARGIN = 2
"""So many times the background's usual magnitude stays, or the place would be a hole in it."""


def with_leftovers(surroundings: Surroundings, taken: Array) -> Steps[Array]:
    """The ``(frames, channels)`` estimate of the sound, with its leftovers that are no speech."""
    clip, span = surroundings.clip, surroundings.span
    margin = round(_HEARD_S * clip.sample_rate)
    first = max(span.start - margin, 0)
    inside = slice(span.start - first, span.stop - first)
    near = clip.clip(slice(first, span.stop + margin))
    left = replace(near, samples=near.samples.copy())
    left.samples[inside] -= taken
    heard = yield from unmeasured(speech_shares(left))
    bands, stft = heard.bands, heard.bands.stft
    times = left.times(stft.times(left.frames))
    is_alone = surroundings.alone(times, stft.size / stft.sample_rate)
    spectrum = stft.analyse(left.samples)
    sizes = magnitudes(spectrum, bands).astype(np.float64)
    power = bands.sizes[:, None] * sizes[:, is_alone] ** 2
    spoken = (power * heard.speech[:, is_alone]).sum() / (power.sum() + TINY)
    if spoken <= _SPOKEN[0]:
        return taken
    other = sizes * (1 - heard.speech)
    usual = _BACKGROUND_MARGIN * np.median(other[:, is_alone], axis=1, keepdims=True)
    mask = region_of(surroundings.place, bands, times) * (other - usual).clip(0) / (sizes + TINY)
    mask *= np.interp(spoken, _SPOKEN, (0, 1))
    return taken + samples_of(bands.expand(mask.astype(np.float32)) * spectrum, stft, inside)
