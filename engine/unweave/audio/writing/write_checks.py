"""Catching what the encoders keep quiet about: a write that failed, and peaks over full scale."""

import io
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from unweave.audio import ffmpeg
from unweave.errors import reason
from unweave.runtime.steps import Step, Steps

_READ_FRAMES = 1 << 19
_FRAMES_IN_A_STEP = 500


class WatchedFile(io.FileIO):
    """A new file for FFmpeg to write. An error raised inside FFmpeg's call would be printed, so the
    first is kept for `check`, and for the end of the context."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w")
        self._error: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data)
        try:
            while left and not self._error:
                left = left[super().write(left) :]
        except OSError as error:
            self._error = error
        return len(data)

    def check(self) -> None:
        if self._error:
            raise self._error

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close()
        if kind is None:
            self.check()


def libsndfile_name(path: Path) -> str | bytes:
    return str(path) if sys.platform == "win32" else bytes(path)


def check_complete(path: Path, frames: int) -> Steps[float]:
    """Raise `OSError` unless libsndfile reads as many frames as it was given. It reports no error
    from its last flush. Returns the peak of a compressed file, which is decoded, or else zero."""
    peak = 0.0
    try:
        with soundfile.SoundFile(libsndfile_name(path)) as file:
            held = file.frames
            if file.format in ("FLAC", "OGG"):
                held = 0
                while len(block := file.read(_READ_FRAMES, "float32")):
                    held += len(block)
                    peak = max(peak, float(np.abs(block).max()))
                    yield Step(min(held / frames, 1))
    except soundfile.SoundFileError:
        held = -1
    if held != frames:
        raise OSError("some of the sound was not stored (is the disk full?)")
    return peak


def decoded_peak(path: Path, track: int) -> Steps[float]:
    """The highest sample that FFmpeg decodes from an audio track, counted from zero. Raises
    `OSError` if it cannot."""
    import av

    peak = 0.0
    try:
        with ffmpeg.opened(path) as container:
            streams = container.streams.audio
            for count, frame in enumerate(container.decode(streams[min(track, len(streams) - 1)])):
                peak = max(peak, float(np.abs(ffmpeg.samples_of(frame)).max(initial=0)))
                if count % _FRAMES_IN_A_STEP == 0:
                    yield Step(0)
    except av.FFmpegError as error:
        raise OSError(f"it cannot be read back: {reason(error)}") from None
    return peak
