"""Separating at the rate that a sound was made at, where its file has a higher one.

The network and the fits take empty octaves for sound, and their grids move with the rate. At the
original rate the result is that of the original, and comes several times sooner.
"""

from dataclasses import replace
from functools import partial
from math import gcd

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.bandwidth import original_rate
from unweave.audio.recording import Recording
from unweave.audio.resampling import resampled
from unweave.guidance.channels import Corrected
from unweave.networks.features import feature_bands
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps

_FEW_BYTES = 1000
"""What an entry counts in the cache. The samples of a long recording are mapped from disk."""


def downsampled(corrected: Corrected, project: Project) -> Steps[Corrected]:
    """The sound at its original rate, unless something in the project is tied to the file's."""
    settings = project.settings
    is_automatic = settings.method == "auto" and settings.uses_evidence
    has_samples = any(s.reference or s.response or s.microphones for s in project.sources)
    if not is_automatic or has_samples or settings.guesses or settings.window_samples:
        return corrected
    recording, cache = corrected.recording, corrected.cache
    finding = cache.recall("original rate", partial(original_rate, recording), lambda _: _FEW_BYTES)
    rate = yield from unmeasured(finding)
    if rate == recording.sample_rate:
        return corrected
    if (sound := cache.get("downsampled")) is None:
        sound = resampled(recording, rate)
        cache.put("downsampled", sound, _FEW_BYTES)
    return replace(corrected, recording=sound, cache=cache.within(rate))


def covering_clip(sound: Recording, clip: Recording) -> Recording:
    """The stretch of a sound that covers a clip of the same at another rate, from a frame of the
    network's grid."""
    if sound.sample_rate == clip.sample_rate:
        return sound.clip(clip.place)
    hop = feature_bands(sound.sample_rate).stft.hop
    start = clip.start * sound.sample_rate // clip.sample_rate // hop * hop
    stop = -(-clip.place.stop * sound.sample_rate // clip.sample_rate)
    return sound.clip(slice(min(start, sound.frames - 1), stop))


def upsampled(stems: Array, covering: Recording, clip: Recording) -> Array:
    """``(sources, frames, channels)`` stems of a `covering_clip`, at the clip's rate and length."""
    low, high = covering.sample_rate, clip.sample_rate
    if low == high:
        return stems
    lead = covering.start % (low // gcd(low, high))  # back to a moment at which both have a sample
    offset = clip.start - (covering.start - lead) * high // low
    sounds = (Recording(padded(stem, -lead, lead + len(stem)), low) for stem in stems)
    return np.stack([padded(resampled(x, high).samples, offset, clip.frames) for x in sounds])
