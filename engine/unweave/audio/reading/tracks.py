"""What a file holds, and which of its audio tracks make the recording."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from unweave.audio import ffmpeg
from unweave.audio.markers import Chapter
from unweave.audio.recording import Origin, Track
from unweave.audio.splicing import Splice
from unweave.errors import UnweaveError

TrackChoice = int | Sequence[int] | None
_COVER_STARTS = (b"\xff\xd8", b"\x89PNG")
_LOSSLESS = ("pcm_", "flac", "alac", "wavpack", "ape", "tta", "truehd", "mlp", "wmalossless")


@dataclass(frozen=True)
class Contents:
    """What FFmpeg sees in a file's header. Empty if it cannot open the file."""

    origin: Origin = field(default_factory=Origin)
    tags: Mapping[str, str] = field(default_factory=dict)
    """The tags, by FFmpeg's names."""
    speakers: tuple[str, ...] = ()
    """The speakers of the first chosen track."""
    chapters: tuple[Chapter, ...] = ()
    """The chapters, on the file's clock."""


def contents_of(path: Path, pieces: Splice | None, wanted: TrackChoice) -> Contents:
    """What the header of a file, or of a splice of it, says, with the ``wanted`` tracks chosen."""
    import av

    try:
        with ffmpeg.opened(path, pieces) as container:
            return _contents(container, wanted)
    except av.FFmpegError:
        return Contents()


def choice_note(origin: Origin) -> str:
    """Which tracks were taken, if there was a choice."""
    if len(origin.tracks) < 2:
        return ""
    taken = " and ".join(track.label for track in origin.chosen)
    note = f"It has {len(origin.tracks)} audio tracks; this is track {taken}"
    note += ", side by side as channels" if len(origin.chosen) > 1 else ""
    if others := [track.label for track in origin.tracks if track not in origin.chosen]:
        note += f", and not {' or '.join(others)}"
    return f"{note}. Choose with File > Audio Tracks, or --track."


def _contents(container: Any, wanted: TrackChoice) -> Contents:
    streams = container.streams.audio
    if not streams:
        is_text = container.format.name == "tty"  # FFmpeg takes text for a video of a terminal
        return Contents(Origin(container="" if is_text else container.format.name))
    tracks = tuple(_track(number, stream) for number, stream in enumerate(streams, 1))
    chosen = _chosen(tracks, wanted)
    stream = streams[chosen[0].number - 1]
    pictures = ffmpeg.moving_pictures(container)
    # Ogg keeps its tags with the stream. Elsewhere, those describe the track and not the work.
    tags = {**(stream.metadata if container.format.name == "ogg" else {}), **container.metadata}
    speakers = ffmpeg.speakers_of(stream.codec_context.layout)
    origin = Origin(
        container=container.format.name,
        tracks=tracks,
        chosen=chosen,
        bits=_bits(chosen[0].codec, stream.codec_context),
        picture_start_s=min(map(_start_s, pictures), default=None),
        cover=_cover(container, pictures),
        ambisonics="AmbiX" if "AMBI0" in speakers else "",
    )
    return Contents(origin, ffmpeg.readable(tags), speakers, tuple(_chapters(container)))


def _chapters(container: Any) -> Iterator[Chapter]:
    for chapter in container.chapters():
        tags = {key.lower(): value for key, value in ffmpeg.readable(chapter["metadata"]).items()}
        start_s, end_s = (
            float(chapter[at] * (chapter["time_base"] or 0)) for at in ("start", "end")
        )
        yield Chapter(max(start_s, 0), end_s, tags.get("title", ""))


def _track(number: int, stream: Any) -> Track:
    tags = {key.lower(): value for key, value in ffmpeg.readable(stream.metadata).items()}
    decoder = stream.codec_context
    return Track(
        number=number,
        codec=decoder.codec.canonical_name if decoder else "",
        channels=decoder.layout.nb_channels if decoder else 0,
        sample_rate=decoder.sample_rate if decoder else 0,
        bit_rate=(decoder and decoder.bit_rate) or 0,
        title=tags.get("title", ""),
        language="" if tags.get("language") == "und" else tags.get("language", ""),
        is_default=ffmpeg.has_disposition(stream, "default"),
    )


def _chosen(tracks: tuple[Track, ...], wanted: TrackChoice) -> tuple[Track, ...]:
    if wanted is None:
        if _are_channels(tracks):
            return tracks
        wanted = max(tracks, key=lambda track: (bool(track.codec), track.is_default)).number
    numbers = [wanted] if isinstance(wanted, int) else list(dict.fromkeys(wanted))
    for number in numbers:
        if not 1 <= number <= len(tracks):
            listing = ", ".join(track.label for track in tracks)
            raise UnweaveError(f"there is no audio track {number}; the file has {listing}")
        if not tracks[number - 1].codec:
            raise UnweaveError(f"audio track {number} is in a format that Unweave cannot decode")
    return tuple(tracks[number - 1] for number in numbers)


def _are_channels(tracks: tuple[Track, ...]) -> bool:
    """Whether tracks are channels, as recorders give each microphone an uncompressed track."""
    kinds = {(track.codec, track.channels, track.sample_rate, track.language) for track in tracks}
    first = tracks[0]
    return (
        len(tracks) <= 8 and len(kinds) == 1 and first.channels == 1 and first.codec[:4] == "pcm_"
    )


def _bits(codec: str, decoder: Any) -> int:
    if not codec.startswith(_LOSSLESS):
        return 0
    if "24" in codec or (
        not codec.startswith("pcm_") and decoder.format and decoder.format.bits > 16
    ):
        return 24
    return decoder.format.bits if decoder.format else 16


def _start_s(stream: Any) -> float:
    return float((stream.start_time or 0) * stream.time_base)


def _cover(container: Any, moving: Sequence[Any]) -> bytes:
    """The front cover, or else the first picture. FFmpeg delivers these before any sound."""
    streams = [stream for stream in container.streams.video if stream not in moving]
    if not streams:
        return b""
    front = max(streams, key=lambda stream: "front" in stream.metadata.get("comment", ""))
    picture = bytes(next(container.demux(front)))
    return picture if picture.startswith(_COVER_STARTS) else b""
