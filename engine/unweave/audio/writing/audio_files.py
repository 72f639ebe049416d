"""Samples to an audio file, with its metadata."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from unweave.arrays import Array, even_slices
from unweave.audio.speakers import VORBIS_ORDER, usual_layout
from unweave.audio.tags import Metadata, write_metadata
from unweave.audio.writing.ffmpeg_encoder import Encoder
from unweave.audio.writing.file_formats import Format
from unweave.audio.writing.write_checks import WatchedFile, libsndfile_name
from unweave.errors import reason

_BLOCK = 16384  # one large write to Ogg Vorbis crashes libsndfile
_STRETCH = 32 * _BLOCK
_RIFF_BYTES = 2**32 - 2**25
"""The most bytes of sound in a RIFF file, leaving room for a cover."""
_VORBIS_KBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 250)
"""libvorbis's nominal kbit/s for a channel at 44.1 kHz, at each quality from 0 to 10."""
_SET_ADD_PEAK_CHUNK = 0x1050
"""A command's number in sndfile.h."""
_MUXERS = {"mp3": ("mp3", {"id3v2_version": "0"}), "m4a": ("ipod", {}), "opus": ("opus", {})}

Append = Callable[[Array], None]


@dataclass(frozen=True, eq=False)
class Piece:
    """A sound to be written: a sum of samples, each through a ``(channels, outputs)`` matrix or
    as it is. The sum is only ever formed a stretch at a time."""

    terms: Sequence[tuple[Array, Array | None]]

    @property
    def frames(self) -> int:
        return len(self.terms[0][0])

    @property
    def channels(self) -> int:
        return int(self.read(slice(0, 1)).shape[1])

    def stretches(self) -> list[slice]:
        return even_slices(self.frames, _STRETCH)

    def read(self, span: slice) -> Array:
        first, *others = (
            np.asarray(samples[span]) if matrix is None else samples[span] @ matrix
            for samples, matrix in self.terms
        )
        return sum(others, first)


@contextmanager
def audio_writer(
    sample_rate: int, form: Format, meta: Metadata, path: Path, piece: Piece
) -> Iterator[Append]:
    """Yield a function that appends samples. Raises `OSError` if the file cannot be written."""
    if form.libsndfile_names:
        writer = _libsndfile_writer(path, piece, sample_rate, form, has_layout=bool(meta.layout))
    else:
        writer = _ffmpeg_writer(path, piece.channels, sample_rate, form)
    with writer as append:
        yield append
    write_metadata(path, form.extension, meta)


@contextmanager
def _libsndfile_writer(
    path: Path, piece: Piece, sample_rate: int, form: Format, *, has_layout: bool
) -> Iterator[Append]:
    assert form.libsndfile_names
    container, subtype = form.libsndfile_names
    channels = piece.channels
    if container == "WAV" and (channels > 2 or has_layout):
        container = "WAVEX"  # it says which speaker each channel is for
    if form.codec in ("pcm", "float") and piece.frames * channels * form.bits / 8 > _RIFF_BYTES:
        if container == "AIFF":
            raise OSError("AIFF cannot hold this much; choose WAV or FLAC")
        container = "RF64"
    order: slice | list[int] = slice(None)
    compression = None
    if form.codec == "vorbis":
        order = [usual_layout(channels).index(speaker) for speaker in VORBIS_ORDER[channels]]
        kbits = form.nearest_bit_rate(sample_rate, channels) / channels
        compression = float(np.interp(kbits, _VORBIS_KBITS, np.linspace(1, 0, len(_VORBIS_KBITS))))

    def append(samples: Array) -> None:
        for span in even_slices(len(samples), _BLOCK if form.codec == "vorbis" else _STRETCH):
            file.write(samples[span, order])

    name = libsndfile_name(path)
    try:
        with soundfile.SoundFile(
            name, "w", sample_rate, channels, subtype, None, container, True, compression
        ) as file:
            if form.codec == "float" and container in ("WAV", "WAVEX"):
                _leave_out_the_peak_chunk(file)
            yield append
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError(f"{reason(error)} (is the disk full?)") from None


def _leave_out_the_peak_chunk(file: soundfile.SoundFile) -> None:
    """Omit the optional peak chunk. It takes a quarter of the time of writing, and its date makes
    equal exports differ. This needs soundfile's private names; without them, the chunk stays."""
    with suppress(AttributeError):
        soundfile._snd.sf_command(file._file, _SET_ADD_PEAK_CHUNK, soundfile._ffi.NULL, False)


@contextmanager
def _ffmpeg_writer(path: Path, channels: int, sample_rate: int, form: Format) -> Iterator[Append]:
    import av

    def append(samples: Array) -> None:
        encoder.append(samples)
        file.check()

    muxer, options = _MUXERS[form.extension]
    try:
        with (
            WatchedFile(path) as file,
            av.open(file, "w", muxer, container_options=options) as target,
        ):
            encoder = Encoder(target, form, sample_rate, channels)
            yield append
            encoder.finish()
    except av.FFmpegError as error:
        raise OSError(reason(error)) from None
