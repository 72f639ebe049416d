"""Impulse responses that the user measured."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.guide_sounds import guide_sound
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.guides import Response
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.hermitian import trace
from unweave.spatial.steering import outer
from unweave.transforms.bands import Bands

_LONGEST_S = 4.0
_TAIL = 1e-7
"""The share of a response's energy, 70 dB down, that is cut from its end."""
_DIFFUSE = 1e-4
"""The power added to every channel, so that the covariance can be inverted."""


def load_response(response: Response, recording: Recording, cache: WorkCache) -> Array:
    """Read a ``(channels, taps)`` response at the recording's rate."""
    sound = guide_sound(response.audio, recording.sample_rate, cache)
    subject = f"the response {response.audio.name}"
    if sound.channels != recording.channels:
        raise UnweaveError(f"{subject} has {sound.channels} channel(s), not {recording.channels}")
    samples = sound.samples[: round(_LONGEST_S * recording.sample_rate)].astype(np.float64)
    energy_to_come = np.cumsum(np.square(samples).sum(axis=1)[::-1])[::-1]
    if not energy_to_come[0] > 0:
        raise UnweaveError(f"{subject} is silent")
    return samples[energy_to_come > _TAIL * energy_to_come[0]].T


def response_covariance(filters: Array, bands: Bands) -> Array:
    """The unit-trace ``(bands, channels, channels)`` covariance of ``(channels, taps)`` filters.

    What a window cannot hold of a response adds to its rank.
    """
    spectrum = bands.stft.analyse(filters.T.astype(np.float32))
    vectors = spectrum.transpose(1, 2, 0).astype(np.complex128)
    total = bands.average(outer(vectors).sum(axis=1))
    total += (_DIFFUSE * trace(total) + TINY)[:, None, None] * np.eye(len(filters))
    return total / trace(total)[:, None, None]
