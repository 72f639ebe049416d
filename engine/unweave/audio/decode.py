"""Decode any audio or video file: with libsndfile where it is exact, or else with FFmpeg."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from unweave.arrays import Array
from unweave.audio.fingerprints import file_digest
from unweave.audio.markers import Markers
from unweave.audio.reading.links import Link, links_of
from unweave.audio.reading.parts import (
    BLOCK_FRAMES,
    Check,
    check_length,
    collect,
    one_after_another,
    side_by_side,
)
from unweave.audio.reading.streams import LATE_S, decode_track
from unweave.audio.reading.tracks import Contents, TrackChoice, choice_note, contents_of
from unweave.audio.recording import EXTENSIONS, Recording
from unweave.audio.speakers import SPEAKERS, VORBIS_ORDER
from unweave.audio.splicing import SplicedFile
from unweave.audio.tags.marker_reading import read_markers
from unweave.audio.tags.reading import is_b_format, read_stored_tags, read_tags
from unweave.errors import UnweaveError, about, reason
from unweave.runtime.safe_files import read_start

_NOT_AUDIO = "not an audio or video file that Unweave can read"
_FFMPEG_ONLY = ("mp1", "mp2", "mp3", "flac")
"""Extensions kept from libsndfile, which stops at the length that they state or seem to have, and
prints to the terminal. It is also silent about the frames that a FLAC file has lost."""
_LARGEST_RIFF = 2**32
_READ_FRAMES = 2**20
"""Frames for each read. Between two, libsndfile waits for the GIL, which imports often hold."""


def decode(
    path: Path,
    check: Check = lambda: None,
    *,
    track: TrackChoice = None,
    timestamps: bool = True,
) -> Recording:
    """Decode a file. A given file always takes the same route, so that marks stay aligned.

    ``track`` and ``timestamps`` are those of a project. Whatever was not simply read from
    beginning to end is told in the recording's notes.
    """
    read_start(path, 1)
    with about(path):
        links = links_of(path)
        parts = [
            _decode_link(path, link, track, timestamps, check, is_first=link is links[0])
            for link in links
        ]
        recording = one_after_another(parts, check)
        if not recording.frames:
            raise UnweaveError("the file holds no sound")
    notes = [choice_note(recording.origin) if track is None else "", *recording.notes]
    if len(links) > 1:
        notes.append(f"It is {len(links)} files joined; they were read one after the other.")
    recording.samples.flags.writeable = False
    named = (f"{path.name}: {note}" for note in dict.fromkeys(notes) if note)
    origin = replace(recording.origin, digest=file_digest(path), markers=_joined_markers(parts))
    return replace(recording, tags=parts[0].tags, origin=origin, notes=tuple(named))


def from_samples(samples: Array, sample_rate: int) -> Recording:
    """Make a recording of an array, checked by the same rules as a file."""
    samples = np.asarray(samples)
    with about("samples"):
        if samples.ndim not in (1, 2) or not samples.size or samples.dtype.kind != "f":
            raise UnweaveError("expected floats of shape (frames, channels) or (frames,)")
        samples = samples.reshape(len(samples), -1)
        blocks = (
            samples[start : start + BLOCK_FRAMES].astype(np.float32)
            for start in range(0, len(samples), BLOCK_FRAMES)
        )
        return collect(blocks, int(sample_rate), [""] * samples.shape[1], lambda: None)


def sounds_in(folder: Path) -> list[Path]:
    """The audio and video files that lie directly in a folder, by name."""
    try:
        paths = sorted(filter(_is_sound, folder.iterdir()))
    except OSError as error:
        raise UnweaveError(f"{folder}: {reason(error)}") from None
    if not paths:
        raise UnweaveError(f"{folder}: the folder holds no audio files")
    return paths


def decode_with_libsndfile(
    path: Path,
    link: Link,
    check: Check,
    speakers: tuple[str, ...] = (),
    *,
    may_be_short: bool = False,
) -> Recording | None:
    """Decode a file, or give None if libsndfile cannot read all that the header promises, unless it
    ``may_be_short``. Without ``speakers``, the channels stay in their stored order."""
    try:
        with ExitStack() as stack:
            source: Any = str(path) if sys.platform == "win32" else bytes(path)
            if link.pieces:
                source = stack.enter_context(SplicedFile(path, link.pieces))
            file = stack.enter_context(soundfile.SoundFile(source))
            if file.frames < 2**62:
                check_length(file.frames / file.samplerate)
            stored = _stored_order(file, speakers)
            recording = collect(_blocks(file), file.samplerate, stored, check)
            if recording.frames >= file.frames > 0:
                return recording
            note = f"Only {recording.duration:.3f} s could be read, which is less than it states."
            return replace(recording, notes=(note,)) if may_be_short and recording.frames else None
    except (soundfile.SoundFileError, ValueError, TypeError):
        return None


def _suits_libsndfile(path: Path, link: Link, contents: Contents) -> bool:
    origin = contents.origin
    if link.has_holes or sum(map(len, link.pieces or ())) >= _LARGEST_RIFF:
        return False
    if not origin.tracks:  # one of its own rare formats, perhaps
        return path.suffix[1:].lower() not in _FFMPEG_ONLY
    is_plain = len(origin.tracks) == 1 and origin.picture_start_s is None
    return is_plain and origin.tracks[0].codec not in _FFMPEG_ONLY


def _is_sound(path: Path) -> bool:
    return path.suffix[1:].lower() in EXTENSIONS and path.name[0] != "." and not path.is_dir()


def _decode_link(
    path: Path, link: Link, track: TrackChoice, timestamps: bool, check: Check, *, is_first: bool
) -> Recording:
    contents = contents_of(path, link.pieces, track)
    recording = None
    if _suits_libsndfile(path, link, contents):
        is_last_resort = not contents.origin.tracks
        recording = decode_with_libsndfile(
            path, link, check, contents.speakers, may_be_short=is_last_resort
        )
    if recording:
        recording = replace(recording, origin=contents.origin)
    else:
        recording = _decode_with_ffmpeg(path, link, contents, timestamps, check)
    recording = _with_markers(recording, path, link, contents)
    return _with_tags(recording, path, contents) if is_first else recording


def _with_markers(recording: Recording, path: Path, link: Link, contents: Contents) -> Recording:
    origin = recording.origin
    has_clock = "mp4" in origin.container or "matroska" in origin.container
    late_s = origin.sound_start_s if has_clock and origin.sound_start_s > LATE_S else 0
    end_s = late_s + recording.duration
    markers, note = read_markers(path, link.start, contents.chapters, recording.sample_rate, end_s)
    origin = replace(origin, markers=markers.within(late_s, end_s) if late_s else markers)
    return replace(recording, origin=origin, notes=(link.note, *recording.notes, note))


def _with_tags(recording: Recording, path: Path, contents: Contents) -> Recording:
    container = contents.origin.container
    stored = read_stored_tags(path, container)
    origin = replace(recording.origin, stored_tags=stored)
    if is_b_format(path):
        origin = replace(origin, ambisonics="FuMa")
    return replace(recording, tags=read_tags(path, contents.tags, container, stored), origin=origin)


def _joined_markers(parts: Sequence[Recording]) -> Markers:
    markers, elapsed_s = parts[0].origin.markers, parts[0].duration
    for part in parts[1:]:
        markers = markers.followed_by(part.origin.markers, elapsed_s)
        elapsed_s += part.duration
    return markers


def _decode_with_ffmpeg(
    path: Path, link: Link, contents: Contents, timestamps: bool, check: Check
) -> Recording:
    import av

    origin = contents.origin
    if not origin.chosen:
        raise UnweaveError("the file has no audio track" if origin.container else _NOT_AUDIO)
    try:
        tracks = [
            decode_track(path, link, track, origin, timestamps=timestamps, check=check)
            for track in origin.chosen
        ]
    except av.FFmpegError:
        raise UnweaveError(_NOT_AUDIO) from None
    return side_by_side(tracks, check)


def _stored_order(file: soundfile.SoundFile, speakers: tuple[str, ...]) -> tuple[str, ...]:
    """The speakers as libsndfile gives them. FFmpeg names Vorbis's and Opus's in its own order."""
    if len(speakers) != file.channels or not set(speakers) <= set(SPEAKERS):
        return ("",) * file.channels
    return VORBIS_ORDER.get(file.channels, speakers) if file.format == "OGG" else speakers


def _blocks(file: soundfile.SoundFile) -> Iterator[Array]:
    while len(block := file.read(_READ_FRAMES, dtype="float32", always_2d=True)):
        yield block
