"""Samples to a file."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import soundfile

from unweave.arrays import Array
from unweave.errors import UnweaveError, reason
from unweave.parallel import slices

_BLOCK = 16384  # one large write to Ogg Vorbis crashes libsndfile
_WAV_BYTES = 2**32 - 2**16


@dataclass(frozen=True)
class Format:
    title: str
    extension: str
    container: str
    subtype: str

    @property
    def clips(self) -> bool:
        """Whether samples above full scale would be lost."""
        return self.subtype != "FLOAT"


FORMATS = {
    "wav": Format("WAV, 32-bit float", "wav", "WAV", "FLOAT"),
    "wav24": Format("WAV, 24-bit", "wav", "WAV", "PCM_24"),
    "wav16": Format("WAV, 16-bit", "wav", "WAV", "PCM_16"),
    "flac": Format("FLAC, 24-bit", "flac", "FLAC", "PCM_24"),
    "aiff": Format("AIFF, 24-bit", "aiff", "AIFF", "PCM_24"),
    "ogg": Format("Ogg Vorbis", "ogg", "OGG", "VORBIS"),
    "mp3": Format("MP3", "mp3", "MP3", "MPEG_LAYER_III"),
}
_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_VORBIS_MAX_RATE = 200_000


def check_format(form: Format, sample_rate: int, channels: int) -> None:
    """Refuse a format that cannot hold the recording."""
    if form.container == "MP3" and channels > 2:
        raise UnweaveError(f"MP3 cannot hold {channels} channels; choose WAV or FLAC")
    if (form.container == "MP3" and sample_rate not in _MP3_RATES) or (
        form.container == "OGG" and sample_rate > _VORBIS_MAX_RATE
    ):
        raise UnweaveError(f"{form.title} cannot hold {sample_rate} Hz; choose WAV or FLAC")


@dataclass(frozen=True, eq=False)
class Piece:
    """A sound to be written: a sum of samples, each through a ``(channels, outputs)`` matrix or
    as it is. The sum is only ever formed a stretch at a time."""

    terms: Sequence[tuple[Array, Array | None]]

    def stretches(self) -> list[slice]:
        return slices(len(self.terms[0][0]), 32 * _BLOCK)

    def read(self, span: slice) -> Array:
        first, *others = (
            samples[span] if m is None else samples[span] @ m for samples, m in self.terms
        )
        return sum(others, first)


@contextmanager
def writer(
    path: Path, piece: Piece, sample_rate: int, form: Format, tags: Mapping[str, str]
) -> Iterator[Callable[[Array], None]]:
    """Gives a function that appends samples. Raises `OSError` if the file cannot be written."""
    channels, container = piece.read(slice(0, 1)).shape[1], form.container
    if container == "WAV" and channels > 2:
        container = "WAVEX"  # it says which speaker each channel is for
    if len(piece.terms[0][0]) * channels * 4 > _WAV_BYTES and form.container in ("WAV", "AIFF"):
        if form.container == "AIFF":
            raise OSError("AIFF cannot hold this much; choose WAV or FLAC")
        container = "RF64"
    path.touch()  # libsndfile would report only "System error"

    def append(samples: Array) -> None:
        for start in range(0, len(samples), _BLOCK):
            file.write(samples[start : start + _BLOCK])

    try:
        name = str(path) if sys.platform == "win32" else bytes(path)
        with soundfile.SoundFile(
            name, "w", sample_rate, channels, form.subtype, format=container
        ) as file:
            for key, value in tags.items():
                with suppress(soundfile.SoundFileError, UnicodeError):  # not every format has each
                    setattr(file, key, value)
            yield append
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError(f"{reason(error)} (is the disk full?)") from None
