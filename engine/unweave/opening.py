"""A project's recording, checked against the one that the project was made for."""

import hashlib
from collections.abc import Callable

import numpy as np

from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.project.values import Project

_PROBES, _PROBE_FRAMES = 512, 1024


def fingerprint(recording: Recording) -> str:
    """Of the sound, not of the file, so that new tags or a lossless conversion do not count.

    A long recording is probed, and the samples are rounded, as decoders differ in the last bit.
    """
    starts = np.unique(
        np.linspace(0, max(recording.frames - _PROBE_FRAMES, 0), _PROBES).astype(int)
    )
    digest = hashlib.sha256(f"{recording.sample_rate} {recording.samples.shape}".encode())
    for start in starts:
        energy = np.square(recording.samples[start : start + _PROBE_FRAMES], dtype=np.float64).sum(
            axis=0
        )
        digest.update(np.rint(10 * np.log10(energy + 1e-12)).astype("<i2").tobytes())
    return digest.hexdigest()[:16]


def open_recording(
    project: Project, check: Callable[[], object] = lambda: None
) -> tuple[Recording, list[str]]:
    """The recording, and what the user should be told about it."""
    recording = decode(project.audio, check)
    if project.fingerprint in (None, fingerprint(recording)):
        return recording, []
    return recording, [
        f"{project.audio.name} has changed since the project was saved; guides may be out of place."
    ]
