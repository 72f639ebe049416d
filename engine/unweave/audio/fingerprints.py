"""Telling whether a recording is still the one that a project was made for."""

import base64
import hashlib
import os
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.runtime.mapped_arrays import read_frames

_DIGEST_PROBES = 512
_PROBE_FRAMES = 1024
_SKETCH_PROBES = 192
_FILE_PROBES = 256
_FILE_PROBE_BYTES = 1 << 16
_SKETCH_STEP_DB = 0.5
_SKETCH_FLOOR_DB = -80
"""The lowest level of a sketch. Under this, dither and a decoder's rounding decide it."""
_MOST_PADDING_S = 0.25
"""The tolerance in length, as decoders keep more or less of an encoder's padding at the end."""


def sound_digest(recording: Recording) -> str:
    """Sixteen hexadecimal digits that change with the length, and with the level of any of 512
    probes. Release 0.1 saved this in projects."""
    last = max(recording.frames - _PROBE_FRAMES, 0)
    digest = hashlib.sha256(f"{recording.sample_rate} {recording.samples.shape}".encode())
    starts = np.unique(np.linspace(0, last, _DIGEST_PROBES).astype(int)).tolist()
    probes = np.array([read_frames(recording.samples, start, _PROBE_FRAMES) for start in starts])
    energy = np.einsum("pnc,pnc->pc", probes, probes, dtype=np.float64)
    digest.update(np.rint(10 * np.log10(energy + 1e-12)).astype("<i2").tobytes())
    return digest.hexdigest()[:16]


def fingerprint(recording: Recording) -> str:
    """The file's digest, the sound's rate, channels and frames, and a sketch of its levels.

    The same bytes are the same recording, whatever a decoder makes of them. So is the same sound
    in other bytes, so that new tags or a lossless conversion do not count.
    """
    sketch = base64.b64encode(_sketch(recording, recording.frames).tobytes()).decode()
    shape = f"{recording.sample_rate} {recording.channels} {recording.frames}"
    return f"{recording.origin.digest or '-'} {shape} {sketch}"


def matches(saved: str, recording: Recording) -> bool:
    """Whether a `fingerprint` or a `sound_digest` is this recording's."""
    try:
        digest, sample_rate, channels, frames, sketch = saved.split()
        form = int(sample_rate), int(channels)
        levels = np.frombuffer(base64.b64decode(sketch), np.uint8).reshape(_SKETCH_PROBES)
        length = int(frames)
    except ValueError:
        return saved == sound_digest(recording)
    if digest == recording.origin.digest:
        return True
    return (
        form == (recording.sample_rate, recording.channels)
        and abs(length - recording.frames) <= _MOST_PADDING_S * recording.sample_rate
        and bool(np.abs(_sketch(recording, length).astype(int) - levels).max() <= 1)
    )


def file_digest(path: Path) -> str:
    """A digest of a whole file of up to 16 MB, or of that much from all over a larger one."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        digest = hashlib.sha256(str(size).encode())
        for start in range(0, size, max(size // _FILE_PROBES, _FILE_PROBE_BYTES)):
            file.seek(start)
            digest.update(file.read(_FILE_PROBE_BYTES))
    return digest.hexdigest()[:16]


def _sketch(recording: Recording, frames: int) -> Array:
    """uint8 levels of evenly spaced probes, from each channel in turn, short of any padding."""
    end = max(frames - _MOST_PADDING_S * recording.sample_rate, frames / 2)
    starts = np.linspace(0, max(end - _PROBE_FRAMES, 0), _SKETCH_PROBES).astype(int)
    power = [
        np.square(probe, dtype=np.float64).mean(axis=0)
        for probe in (read_frames(recording.samples, at, _PROBE_FRAMES) for at in starts.tolist())
    ]
    probes = np.arange(_SKETCH_PROBES)
    level_db = 10 * np.log10(np.array(power)[probes, probes % recording.channels] + 1e-30)
    return np.clip(np.rint((level_db - _SKETCH_FLOOR_DB) / _SKETCH_STEP_DB), 0, 255).astype(
        np.uint8
    )
