"""One audio track of any container, decoded by FFmpeg as a player would play it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio import ffmpeg
from unweave.audio.reading.links import Link, counts_its_frames
from unweave.audio.reading.parts import BLOCK_FRAMES, Check, collect, one_after_another
from unweave.audio.reading.timeline import Frame, Timeline
from unweave.audio.recording import Origin, Recording, Track
from unweave.errors import UnweaveError

_BARE_STREAMS = ("mp3", "aac")
_BROADCAST_CONTAINERS = ("mpegts", "mpeg")
_LONGEST_BROADCAST_GAP_S = 10.0
"""The longest gap filled in a broadcast, whose clock may be reset. FFmpeg's tools use the same."""
_COARSE_CONTAINERS = ("ogg", "asf", "avi", "mpeg")
_SHORTEST_COARSE_GAP_S = 0.05
"""The least gap where only whole pages are stamped, as FFmpeg's frame times can be a frame out."""
_LONGEST_FLAC_BLOCK = 65535
LATE_S = 0.25
"""The least start time that counts as late: more than any codec's own delay or padding."""


def decode_track(
    path: Path, link: Link, track: Track, origin: Origin, *, timestamps: bool, check: Check
) -> Recording:
    """One track of a link as a recording, with notes on any damage, gap or shortfall."""
    timeline = Timeline(origin.picture_start_s)
    if origin.container in _BROADCAST_CONTAINERS:
        timeline.longest_gap_s = _LONGEST_BROADCAST_GAP_S
    if origin.container in _COARSE_CONTAINERS:
        timeline.shortest_gap_s = _SHORTEST_COARSE_GAP_S
    place = timeline.filled if timestamps else timeline.as_they_come
    with ffmpeg.opened(path, link.pieces) as container:
        stream = container.streams.audio[track.number - 1]
        decoder = _Decoder(container, stream)
        runs = groupby(place(decoder.frames()), lambda frame: (frame.sample_rate, frame.speakers))
        parts = [collect(_blocks(frames), *form, check) for form, frames in runs]
        if not parts:
            raise UnweaveError("the file holds no sound that can be decoded")
        notes = [
            *decoder.notes(),
            *timeline.notes(),
            *_late_start(container, origin, timeline.start_s),
            *_shortfall(path, container, stream, timeline),
        ]
    recording = one_after_another(parts, check)
    return replace(
        recording,
        origin=replace(origin, sound_start_s=timeline.start_s),
        notes=(*recording.notes, *notes),
    )


class _Decoder:
    """A decoder that goes on past whatever cannot be decoded, and remembers where that was."""

    def __init__(self, container: Any, stream: Any) -> None:
        self._container = container
        self._stream = stream
        self._damaged_at: list[float] = []
        self._elapsed_s = 0.0
        if self._is("flac"):
            codec = stream.codec_context
            codec.options = {"err_detect": "crccheck+explode"}
            if header := codec.extradata:  # FFmpeg refuses blocks longer than this says they are
                codec.extradata = header[:2] + _LONGEST_FLAC_BLOCK.to_bytes(2) + header[4:]

    def frames(self) -> Iterator[Frame]:
        """Yield the decoded frames. A bare stream may have a tag before or after its sound, which
        fails to decode and does no harm. Any other failure is damage."""
        is_bare = self._is(*_BARE_STREAMS)
        stumbled = False
        failed = False
        for packet in self._packets():
            frames = self._decoded(packet)
            is_after_tag = is_bare and not self._elapsed_s
            if frames and (stumbled or self._follows_junk(packet)) and not is_after_tag:
                self._damaged_at.append(self._elapsed_s)
            failed = frames is None or (failed and not frames)
            stumbled = failed or packet.is_corrupt or (stumbled and not frames)
            for frame in frames or ():
                self._elapsed_s += frame.duration
                yield frame
        if failed and not is_bare:
            self._damaged_at.append(self._elapsed_s)

    def notes(self) -> list[str]:
        if not self._damaged_at:
            return []
        more = len(self._damaged_at) - 1
        where = f"{self._damaged_at[0]:.1f} s" + (f" and in {more} more place(s)" if more else "")
        return [f"The file is damaged at {where}; what could be decoded was kept."]

    def _is(self, *containers: str) -> bool:
        return bool(set(self._container.format.name.split(",")) & set(containers))

    def _packets(self) -> Iterator[Any]:
        import av

        # FFmpeg 9 trims the encoder's padding from the end of an MP4 track, and FFmpeg 8 does not.
        # Keeping it gives a file one length everywhere.
        keeps_padding = self._is("mp4")
        try:
            for packet in self._container.demux(self._stream):
                if keeps_padding:
                    ffmpeg.change_trimming(packet, end=0)
                yield packet
        except (av.FFmpegError, IndexError):  # the latter when a stream appears midway
            self._damaged_at.append(self._elapsed_s)

    def _decoded(self, packet: Any) -> list[Frame] | None:
        import av

        try:
            frames = packet.decode()
        except av.FFmpegError:
            return None
        return [
            Frame(
                ffmpeg.samples_of(frame),
                frame.sample_rate,
                ffmpeg.speakers_of(frame.layout),
                frame.time,
            )
            for frame in frames
        ]

    def _follows_junk(self, packet: Any) -> bool:
        """Whether junk leads: a bare stream has no timestamps, and its decoder skips zeros."""
        return bool(packet.size and self._is(*_BARE_STREAMS) and memoryview(packet)[0] != 0xFF)


def _blocks(frames: Iterable[Frame]) -> Iterator[Array]:
    held: list[Array] = []
    count = 0
    for frame in frames:
        held.append(frame.samples)
        count += len(frame.samples)
        if count >= BLOCK_FRAMES:
            yield np.concatenate(held)
            held = []
            count = 0
    if held:
        yield np.concatenate(held)


def _late_start(container: Any, origin: Origin, start_s: float) -> list[str]:
    """A note if the sound starts late in MP4 or Matroska, whose clocks start at zero."""
    from_zero = "mp4" in container.format.name or "matroska" in container.format.name
    if from_zero and origin.picture_start_s is None and start_s > LATE_S:
        return [f"Its sound starts at {start_s:.3f} s on its own clock; the stems start there."]
    return []


def _shortfall(path: Path, container: Any, stream: Any, timeline: Timeline) -> list[str]:
    """A note if the sound is shorter than stated. Bare streams state nothing; FFmpeg guesses."""
    name = container.format.name
    held_s = timeline.elapsed_s - timeline.lead_s
    stated_s = 0.0
    if name in ("flac", "wv") or "mp4" in name or (name == "mp3" and counts_its_frames(path)):
        stated_s = float((stream.duration or 0) * stream.time_base)
    elif "matroska" in name or name == "asf":
        stated_s = _stated_end_s(container, stream) - timeline.start_s - timeline.lead_s
    if held_s < stated_s - (0.001 if name == "flac" else LATE_S):
        return [f"The file is cut short: it holds {held_s:.2f} s of {stated_s:.2f} s."]
    return []


def _stated_end_s(container: Any, stream: Any) -> float:
    if len(container.streams) == 1:
        return float(container.duration or 0) / 1e6
    try:
        hours, minutes, seconds = map(float, stream.metadata.get("DURATION", "").split(":"))
    except ValueError:
        return 0.0
    return 3600 * hours + 60 * minutes + seconds
