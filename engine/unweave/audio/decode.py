"""Any audio or video file to samples: soundfile where it is exact, PyAV for the rest."""

import sys
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from unweave import storage
from unweave.arrays import Array
from unweave.audio.recording import EXTENSIONS, MAX_CHANNELS, MAX_HOURS, RATES, Recording
from unweave.audio.truncation import check_container
from unweave.errors import UnweaveError, reason
from unweave.files import read_start

TAGS = ("title", "artist", "album", "date", "genre", "tracknumber", "copyright", "comment")
_BLOCK = 1 << 18
_NOT_AUDIO = "not an audio or video file that Unweave can read"
_LOUDEST = 1e12


def decode(path: Path, check: Callable[[], object] = lambda: None) -> Recording:
    """A given file always takes the same route, so that marks stay aligned.

    ``check`` is called after each block, and may raise to stop the work.
    """
    read_start(path, 1)
    check_container(path)
    recording = _with_soundfile(path, check) or _with_pyav(path, check)
    if not recording.frames:
        raise UnweaveError(f"{path}: the file holds no sound")
    recording.samples.flags.writeable = False
    return recording


def from_samples(samples: Array, sample_rate: int) -> Recording:
    """Hold an array to the same rules as a file."""
    samples, name = np.asarray(samples), Path("samples")
    if samples.ndim not in (1, 2) or not samples.size or samples.dtype.kind != "f":
        raise UnweaveError(f"{name}: expected floats of shape (frames, channels) or (frames,)")
    samples = samples.reshape(len(samples), -1)
    blocks = (
        samples[start : start + _BLOCK].astype(np.float32)
        for start in range(0, len(samples), _BLOCK)
    )
    return _collect(name, blocks, int(sample_rate), samples.shape[1], {}, lambda: None)


def sounds_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(
            p for p in folder.iterdir() if p.suffix[1:].lower() in EXTENSIONS and p.name[0] != "."
        )
    except OSError as error:
        raise UnweaveError(f"{folder}: {reason(error)}") from None
    if not paths:
        raise UnweaveError(f"{folder}: the folder holds no audio files")
    return paths


def _collect(
    path: Path,
    blocks: Iterator[Array],
    rate: int,
    channels: int,
    tags: Mapping[str, str],
    check: Callable[[], object],
) -> Recording:
    if channels > MAX_CHANNELS:
        raise UnweaveError(f"{path}: has {channels} channels; at most {MAX_CHANNELS} are supported")
    if not RATES[0] <= rate <= RATES[1]:
        raise UnweaveError(f"{path}: its rate of {rate} Hz is not from {RATES[0]} to {RATES[1]}")

    def checked() -> Iterator[Array]:
        frames = 0
        for block in blocks:
            if not (block.min() > -_LOUDEST and block.max() < _LOUDEST):
                time = (frames + int((np.abs(block) < _LOUDEST).all(axis=1).argmin())) / rate
                raise UnweaveError(
                    f"{path}: the sample at {time:.3f} s is NaN, infinite or absurdly large"
                )
            frames += len(block)
            _check_length(path, frames / rate)
            check()
            yield block

    own = {key.lower(): value for key, value in tags.items()}
    own.setdefault("tracknumber", own.get("track", ""))
    return Recording(
        storage.gathered(checked(), channels),
        rate,
        tags={key: own[key] for key in TAGS if own.get(key)},
    )


def _check_length(path: Path, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise UnweaveError(f"{path}: it is longer than the limit of {MAX_HOURS} hours")


def _with_soundfile(path: Path, check: Callable[[], object]) -> Recording | None:
    try:
        with path.open("rb") as raw:
            if (
                raw.read(2) in (b"\xff\xfb", b"\xff\xfa", b"\xff\xf3")
                or path.suffix.lower() == ".mp3"
            ):
                return None  # its MP3 decoder prints to the terminal
        with soundfile.SoundFile(str(path) if sys.platform == "win32" else bytes(path)) as file:
            if file.subtype.startswith("MPEG"):  # it cuts MP3 short when there is no Xing header
                return None
            if file.frames < 2**62:
                _check_length(path, file.frames / file.samplerate)

            def blocks() -> Iterator[Array]:
                while len(block := file.read(_BLOCK, dtype="float32", always_2d=True)):
                    yield block

            recording = _collect(
                path, blocks(), file.samplerate, file.channels, file.copy_metadata(), check
            )
            return recording if recording.frames and recording.frames >= file.frames else None
    except (soundfile.SoundFileError, ValueError, TypeError):
        return None


def _with_pyav(path: Path, check: Callable[[], object]) -> Recording:
    import av

    try:
        # Playlists and reference movies name other files; none may name the network.
        options = {"protocol_whitelist": "file"}
        with av.open(str(path.absolute()), options=options, metadata_errors="ignore") as container:
            if not container.streams.audio:
                text = container.format.name == "tty"  # FFmpeg takes text for a video of a terminal
                raise UnweaveError(
                    f"{path}: {_NOT_AUDIO if text else 'the file has no audio track'}"
                )
            stream = container.streams.audio[0]
            frames = _frames(path, container, stream)
            if (first := next(frames, None)) is None:
                raise UnweaveError(f"{path}: the file holds no sound that can be decoded")
            blocks, tags = _planar(path, first, frames), {**stream.metadata, **container.metadata}
            recording = _collect(
                path, blocks, first.sample_rate, first.layout.nb_channels, tags, check
            )
            _check_complete(path, container, stream, recording.duration)
            return recording
    except av.FFmpegError:
        raise UnweaveError(f"{path}: {_NOT_AUDIO}") from None


def _frames(path: Path, container: Any, stream: Any) -> Iterator[Any]:
    import av

    seconds, failed = 0.0, False
    for packet in container.demux(stream):
        try:
            frames = packet.decode()
        except av.FFmpegError:  # harmless in a tag before the sound or a stray byte after it
            failed = seconds > 0
            continue
        if failed and packet.size and frames:
            raise UnweaveError(f"{path}: the file is damaged at {seconds:.1f} s")
        seconds += sum(frame.samples / frame.sample_rate for frame in frames)
        yield from frames


def _planar(path: Path, first: Any, others: Iterator[Any]) -> Iterator[Array]:
    import av

    resampler: Any = av.AudioResampler("fltp", first.layout, first.sample_rate, frame_size=1 << 15)
    for frame in chain([first], others, [None]):
        try:
            planar = resampler.resample(frame)
        except ValueError:
            raise UnweaveError(f"{path}: the rate or the channels change midway") from None
        for block in planar:
            yield np.stack(
                [np.frombuffer(plane, np.float32, block.samples) for plane in block.planes], 1
            )


def _check_complete(path: Path, container: Any, stream: Any, seconds: float) -> None:
    """Against the length that the file states. Bare streams state none, and FFmpeg only guesses."""
    name, stated = container.format.name, 0.0
    if stream.duration and (
        name in ("flac", "wv") or "mp4" in name or (name == "mp3" and _counts_frames(path))
    ):
        stated = float(stream.duration * stream.time_base)
    elif container.duration and len(container.streams) == 1 and ("webm" in name or name == "asf"):
        stated = container.duration / 1e6
    if seconds < stated - (0.001 if name == "flac" else 0.25):
        raise UnweaveError(
            f"{path}: the file is cut short: it holds {seconds:.2f} s of {stated:.2f} s"
        )


def _counts_frames(path: Path) -> bool:
    """Whether an MP3 file opens with a Xing, Info or VBRI frame."""
    with path.open("rb") as file:
        head = file.read(10)
        tag = sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])) + 10
        file.seek(tag if head.startswith(b"ID3") else 0)
        frame = file.read(64)
    return any(word in frame for word in (b"Xing", b"Info", b"VBRI"))
