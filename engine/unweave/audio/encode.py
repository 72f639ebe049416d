"""Samples to a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from unweave.arrays import Array
from unweave.errors import UnweaveError, reason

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


def encode(path: Path, samples: Array, sample_rate: int, form: Format, gain: float = 1.0) -> None:
    """Write ``samples * gain``. Raises `OSError` if the file cannot be written."""
    large = form.container == "WAV" and samples.size * 4 > _WAV_BYTES
    container = "RF64" if large else form.container
    path.touch()  # libsndfile would report only "System error"
    try:
        with soundfile.SoundFile(
            path, "w", sample_rate, samples.shape[1], form.subtype, format=container
        ) as file:
            for start in range(0, len(samples), _BLOCK):
                file.write(samples[start : start + _BLOCK] * np.float32(gain))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise OSError(f"{reason(error)} (is the disk full?)") from None
