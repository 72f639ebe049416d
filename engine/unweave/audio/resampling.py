"""Another file's sound at the recording's rate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import soxr

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.runtime import mapped_arrays
from unweave.runtime.mapped_arrays import release_pages


def resampled(recording: Recording, sample_rate: int) -> Recording:
    """The recording at another rate, with at least one frame."""
    if recording.sample_rate == sample_rate:
        return recording
    samples = _resampled(recording.samples, recording.sample_rate, sample_rate)
    return replace(recording, samples=samples, sample_rate=sample_rate)


def at_speed(samples: Array, speed: float) -> Array:
    """``(frames, channels)`` with one frame for each ``speed`` of them."""
    return samples if speed == 1 else _resampled(samples, speed, 1)


def _resampled(samples: Array, rate: float, new_rate: float) -> Array:
    length, channels = samples.shape

    def blocks() -> Iterator[Array]:
        stream = soxr.ResampleStream(rate, new_rate, channels)
        for span in even_slices(length, 1 << 18):
            yield stream.resample_chunk(np.ascontiguousarray(samples[span]), span.stop == length)
            release_pages()

    result = mapped_arrays.gathered(blocks(), channels)
    return result if len(result) else np.zeros((1, channels), np.float32)
