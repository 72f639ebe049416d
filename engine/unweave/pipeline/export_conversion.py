"""An export at another sample rate, speed or key."""

from dataclasses import replace

import numpy as np
import soxr

from unweave.arrays import Array, even_slices, padded
from unweave.audio.pacing import Paced
from unweave.audio.recording import Recording
from unweave.audio.tags import Metadata
from unweave.audio.writing.audio_files import Piece
from unweave.project.export_settings import Export
from unweave.project.practice import Pace
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Step, Steps

_CHUNK_S = 10
_STRETCH_FRAMES = 1 << 18
_OF_THE_TIME = ("time_reference", "loopstart", "looplength", "loopend", "bpm")


def converted(piece: Piece, recording: Recording, export: Export) -> Steps[Piece]:
    """A piece of the recording's time and rate, at the export's pace and rate."""
    rate, pace = recording.sample_rate, export.pace
    new_rate = export.sample_rate or rate
    if pace.is_natural and new_rate == rate:
        return piece

    def read(start: int, count: int) -> Array:
        first = min(max(start, 0), piece.frames)
        return padded(piece.read(slice(first, max(start + count, 0))), start - first, count)

    sound = read if pace.is_natural else Paced(read, rate, pace, chunk_s=_CHUNK_S)
    frames = max(round(piece.frames / pace.speed), 1)
    samples = mapped_arrays.zeros((max(round(frames * new_rate / rate), 1), piece.channels))
    stream = soxr.ResampleStream(rate, new_rate, piece.channels, quality="VHQ")
    done = 0
    for span in even_slices(frames, _STRETCH_FRAMES):
        block = np.ascontiguousarray(sound(span.start, span.stop - span.start), np.float32)
        if new_rate != rate:
            block = stream.resample_chunk(block, last=span.stop == frames)[: len(samples) - done]
        mapped_arrays.write_frames(samples[done : done + len(block)], block)
        done += len(block)
        yield Step(span.stop / frames, "Converting")
    return Piece([(samples, None)])


def at_pace(meta: Metadata, pace: Pace) -> Metadata:
    """The metadata without what the pace makes untrue, and with its markers moved."""
    if pace.is_natural:
        return meta
    untrue = _OF_THE_TIME * (pace.speed != 1) + ("initialkey",) * bool(pace.semitones)
    tags = {name: value for name, value in meta.tags.items() if name not in untrue}
    return replace(meta, tags=tags, stored=(), markers=meta.markers.stretched(1 / pace.speed))
