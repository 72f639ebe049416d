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

    def blocks() -> Iterator[Array]:
        stream = soxr.ResampleStream(recording.sample_rate, sample_rate, recording.channels)
        for span in even_slices(recording.frames, 1 << 18):
            yield stream.resample_chunk(
                np.ascontiguousarray(recording.samples[span]), span.stop == recording.frames
            )
            release_pages()

    samples = mapped_arrays.gathered(blocks(), recording.channels)
    if not len(samples):
        samples = np.zeros((1, recording.channels), np.float32)
    return replace(recording, samples=samples, sample_rate=sample_rate)
