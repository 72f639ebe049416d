"""Another file's sound at the recording's rate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import soxr

from unweave import storage
from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.parallel import slices


def resampled(recording: Recording, sample_rate: int) -> Recording:
    if recording.sample_rate == sample_rate:
        return recording

    def blocks() -> Iterator[Array]:
        stream = soxr.ResampleStream(recording.sample_rate, sample_rate, recording.channels)
        for span in slices(recording.frames, 1 << 18):
            yield stream.resample_chunk(
                np.ascontiguousarray(recording.samples[span]), span.stop == recording.frames
            )
            storage.trim()

    samples = storage.gathered(blocks(), recording.channels)
    if not len(samples):
        samples = np.zeros((1, recording.channels), np.float32)
    return replace(recording, samples=samples, sample_rate=sample_rate)
