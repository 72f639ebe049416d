"""A copy of a video with new sound. The picture is not decoded, so it loses nothing."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from unweave.arrays import Array
from unweave.audio import ffmpeg
from unweave.audio.reading.links import links_of
from unweave.audio.recording import Recording
from unweave.audio.writing.ffmpeg_encoder import Encoder
from unweave.audio.writing.file_formats import FORMATS, Format
from unweave.errors import UnweaveError, reason

_MUXERS = {
    "mp4": "mp4",
    "m4v": "mp4",
    "mov": "mov",
    "mkv": "matroska",
    "webm": "webm",
    "ts": "mpegts",
    "mts": "mpegts",
    "m2ts": "mpegts",
}
"""FFmpeg's muxer by extension. Any other video goes into Matroska, which holds any picture."""
_LOSSY_CODECS = ("aac", "opus", "mp3")


def video_format(source: Path, recording: Recording) -> Format:
    """The video's own container and audio codec, or the usual codec of that container."""
    origin = recording.origin
    if origin.picture_start_s is None:
        raise UnweaveError(f"{source.name} is not a video, so there is no picture to copy")
    extension = source.suffix[1:].lower()
    if extension not in _MUXERS:
        extension = "mkv"
    track = origin.chosen[0]
    if origin.bits and extension in ("mov", "mkv"):
        bits = 16 if origin.bits <= 16 else 24
        return Format(f"{bits}-bit PCM", extension, f"pcm_s{bits}le", bits=bits)
    usual = "opus" if extension == "webm" else "aac"
    codec = track.codec if track.codec in _LOSSY_CODECS and len(origin.chosen) == 1 else usual
    kbits = round(track.bit_rate / 1000) if codec == track.codec else 0
    form = next(form for form in FORMATS.values() if form.codec == codec)
    return replace(form, title=codec.upper(), extension=extension, bit_rate=kbits or None)


def check_video(source: Path, recording: Recording, form: Format, channels: int) -> list[str]:
    """Refuse now what would fail after the fit. Returns what the copy will lack."""
    import av

    if len(links_of(source)) > 1:
        raise UnweaveError(f"{source}: it is several files joined, so its picture cannot be copied")
    try:
        with (
            ffmpeg.opened(source) as original,
            av.open(io.BytesIO(), "w", _MUXERS[form.extension]) as target,
        ):
            copy = _Copy(original, target, recording, form, channels)
            target.start_encoding()
            return [f"The new video lacks {what} of {source.name}." for what in copy.left_out]
    except (av.FFmpegError, ValueError) as error:
        raise UnweaveError(f"{source}: its picture cannot be copied: {reason(error)}") from None


def new_track(recording: Recording) -> int:
    """Which audio track of the copy, counted from zero, is the new sound."""
    first, *others = (track.number for track in recording.origin.chosen)
    return first - 1 - sum(number < first for number in others)


@contextmanager
def video_writer(
    source: Path, recording: Recording, form: Format, path: Path, channels: int
) -> Iterator[Callable[[Array], None]]:
    """Yield a function that appends samples. Raises `OSError` if the file cannot be written."""
    import av

    try:
        with (
            ffmpeg.opened(source) as original,
            av.open(str(path.absolute()), "w", _MUXERS[form.extension]) as target,
        ):
            copy = _Copy(original, target, recording, form, channels)
            yield copy.append
            copy.finish()
    except av.FFmpegError as error:
        raise OSError(reason(error)) from None


class _Copy:
    """A video's copy, with the new sound in place of the tracks that were read. Pictures, subtitles
    and other tracks are copied as the sound passes them, so that the file stays interleaved."""

    def __init__(
        self, original: Any, target: Any, recording: Recording, form: Format, channels: int
    ) -> None:
        self._target = target
        self._copies: dict[int, Any] = {}
        self.left_out: list[str] = []
        replaced = [original.streams.audio[track.number - 1] for track in recording.origin.chosen]
        pictures = ffmpeg.moving_pictures(original)
        for stream in original.streams:
            if stream is replaced[0]:
                self._encoder = Encoder(
                    target,
                    form,
                    recording.sample_rate,
                    channels,
                    layout=recording.layout if channels == recording.channels else (),
                    start_s=recording.origin.sound_start_s,
                )
                _describe_alike(stream, self._encoder.stream)
            elif stream not in replaced and (stream in pictures or stream.type != "video"):
                self._add_copy(stream)
        target.metadata.update(ffmpeg.readable(original.metadata))
        chapters = original.chapters()
        target.set_chapters([c | {"metadata": ffmpeg.readable(c["metadata"])} for c in chapters])
        self._packets = original.demux([s for s in original.streams if s.index in self._copies])
        self._copied_s = float("-inf")

    def append(self, samples: Array) -> None:
        self._encoder.append(samples)
        self._copy_until(self._encoder.time_s)

    def finish(self) -> None:
        self._encoder.finish()
        self._copy_until(float("inf"))

    def _add_copy(self, stream: Any) -> None:
        if stream.type == "data":  # a time code, which the muxer makes anew from its tag
            return
        try:
            copy = self._target.add_stream_from_template(stream, opaque=True)
        except ValueError:
            if stream.type == "video":
                raise
            self.left_out.append(f"the {stream.type} stream {stream.index}")
        else:
            _describe_alike(stream, copy)
            self._copies[stream.index] = copy

    def _copy_until(self, time_s: float) -> None:
        while self._copied_s < time_s and (packet := next(self._packets, None)) is not None:
            if packet.size:
                if packet.dts is not None:
                    self._copied_s = float(packet.dts * packet.time_base)
                packet.pts = packet.dts if packet.pts is None else packet.pts
                packet.stream = self._copies[packet.stream.index]
                self._target.mux(packet)


def _describe_alike(stream: Any, copy: Any) -> None:
    tags = ffmpeg.readable(stream.metadata)
    kept = ("title", "language", "timecode", "filename", "mimetype")
    copy.metadata.update({key: value for key, value in tags.items() if key.lower() in kept})
    copy.disposition = int(stream.disposition)
