"""Impulse responses that the user measured."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.sounds import guide_sound
from unweave.project.guides import Response
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.hermitian import trace
from unweave.spatial.steering import outer
from unweave.transforms.bands import Bands

_LONGEST_S = 4.0


def load_response(response: Response, recording: Recording, cache: WorkCache) -> Array:
    """``(channels, taps)`` at the recording's rate, without a tail that is 70 dB down."""
    sound, name = guide_sound(response.audio, recording.sample_rate, cache), response.audio.name
    if sound.channels != recording.channels:
        raise UnweaveError(
            f"the response {name} has {sound.channels} channel(s), not {recording.channels}"
        )
    samples = sound.samples[: round(_LONGEST_S * recording.sample_rate)].astype(np.float64)
    left = np.cumsum(np.square(samples).sum(axis=1)[::-1])[::-1]
    if not left[0] > 0:
        raise UnweaveError(f"the response {name} is silent")
    return samples[left > 1e-7 * left[0]].T


def response_covariance(filters: Array, bands: Bands) -> Array:
    """``(bands, I, I)`` with unit trace. What a window cannot hold of a response adds to
    its rank."""
    stft = bands.stft
    pieces = stft.analyse(filters.T.astype(np.float32)).transpose(1, 2, 0).astype(np.complex128)
    total = bands.average(outer(pieces).sum(axis=1))
    total += (1e-4 * trace(total) + TINY)[:, None, None] * np.eye(len(filters))
    return total / trace(total)[:, None, None]
