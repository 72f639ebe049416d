"""Any audio or video file to samples: soundfile where it is exact, PyAV for the rest."""

from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from unweave.arrays import Array
from unweave.audio.recording import MAX_CHANNELS, Recording
from unweave.errors import UnweaveError
from unweave.files import read_start

_BLOCK = 1 << 18
_NOT_AUDIO = "not an audio or video file that Unweave can read"


def decode(path: Path) -> Recording:
    """Decode a whole file. A given file always takes the same route, so marks stay aligned."""
    read_start(path, 1)
    recording = _with_soundfile(path) or _with_pyav(path)
    if not recording.frames:
        raise UnweaveError(f"{path}: the file holds no sound")
    if recording.channels > MAX_CHANNELS:
        raise UnweaveError(
            f"{path}: has {recording.channels} channels; at most {MAX_CHANNELS} are supported"
        )
    finite = np.isfinite(recording.samples)
    if not finite.all():
        time = int(finite.argmin()) // recording.channels / recording.sample_rate
        raise UnweaveError(f"{path}: the sample at {time:.3f} s is NaN or infinite")
    recording.samples.flags.writeable = False
    return recording


def _with_soundfile(path: Path) -> Recording | None:
    try:
        with soundfile.SoundFile(path) as file:
            if file.subtype.startswith("MPEG"):  # it cuts MP3 short when there is no Xing header
                return None
            blocks = [np.empty((0, file.channels), np.float32)]
            while len(block := file.read(_BLOCK, dtype="float32", always_2d=True)):
                blocks.append(block)
            return Recording(np.concatenate(blocks), file.samplerate)
    except (soundfile.SoundFileError, ValueError, TypeError):
        return None


def _with_pyav(path: Path) -> Recording:
    import av

    try:
        # Playlists and reference movies name other files; none may name the network.
        with av.open(
            str(path.absolute()), options={"protocol_whitelist": "file"}, metadata_errors="ignore"
        ) as container:
            if not container.streams.audio:
                text = container.format.name == "tty"  # FFmpeg takes text for a video of a terminal
                raise UnweaveError(
                    f"{path}: {_NOT_AUDIO if text else 'the file has no audio track'}"
                )
            return _decode_stream(path, container, container.streams.audio[0])
    except av.FFmpegError:
        raise UnweaveError(f"{path}: {_NOT_AUDIO}") from None


def _decode_stream(path: Path, container: Any, stream: Any) -> Recording:
    import av

    blocks: list[Array] = []
    resampler: Any = None
    failed_at: int | None = None
    for packet in container.demux(stream):
        try:
            frames = packet.decode()
        except av.FFmpegError:  # harmless in a tag before the sound or a stray byte after it
            if blocks and failed_at is None:
                failed_at = sum(map(len, blocks))
            continue
        for frame in frames:
            resampler = resampler or av.AudioResampler("fltp", frame.layout, frame.sample_rate)
            try:
                blocks += [planar.to_ndarray().T for planar in resampler.resample(frame)]
            except ValueError:
                raise UnweaveError(f"{path}: the rate or the channels change midway") from None
        if failed_at is not None and packet.size and frames:
            raise UnweaveError(f"{path}: the file is damaged at {failed_at / resampler.rate:.1f} s")
    if not blocks:
        raise UnweaveError(f"{path}: {_NOT_AUDIO}")
    blocks += [planar.to_ndarray().T for planar in resampler.resample(None)]
    return Recording(np.ascontiguousarray(np.concatenate(blocks)), resampler.rate)
