"""The formats that Unweave writes, and what each can hold."""

import io
from dataclasses import dataclass, replace

import numpy as np
import soundfile

from unweave.audio.recording import Recording
from unweave.audio.speakers import Layout, is_usual, usual_layout
from unweave.errors import UnweaveError

_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_AAC_RATES = (7350, *_MP3_RATES, 64000, 88200, 96000)
_CODEC_RATES = {
    "mp3": _MP3_RATES,
    "aac": _AAC_RATES,
    "opus": (8000, 12000, 16000, 24000, 48000),
    "ac3": (32000, 44100, 48000),
    "eac3": (32000, 44100, 48000),
}
_MP3_KBITS = {
    32000: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    16000: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    8000: (8, 16, 24, 32, 40, 48, 56, 64),
}
"""The bit rates of each generation of MP3, by its lowest sample rate."""
_VORBIS_MOST_HZ = 200_000
"""The highest rate for Vorbis. Above it, libsndfile crashes rather than refuses."""
_AAC_MOST_BITS = 6
"""AAC's most bits for a sample of a channel: a frame of 1,024 holds at most 6,144."""
_KBITS_FOR_A_CHANNEL = {"mp3": 128, "aac": 128, "opus": 80, "vorbis": 96, "ac3": 96, "eac3": 96}
"""The default of each lossy codec. Stems are mixed and coded again, so these are generous."""
_NAMES_OF_LOSSY_CODECS = {"mp3": "mp3", "aac": "m4a", "vorbis": "ogg", "opus": "opus"}


@dataclass(frozen=True)
class Format:
    """A container and a codec, with the depth or the bit rate to write."""

    title: str
    extension: str
    codec: str
    """`pcm`, `float`, or FFmpeg's name for it."""
    bits: int = 0
    """Bits in a sample, unless the format is lossy."""
    bit_rate: int | None = None
    """The kbit/s of a lossy format. None is the codec's default."""

    @property
    def clips(self) -> bool:
        """Whether samples above full scale would be lost."""
        return self.codec != "float"

    @property
    def is_lossy(self) -> bool:
        return self.codec in _KBITS_FOR_A_CHANNEL

    @property
    def libsndfile_names(self) -> tuple[str, str] | None:
        """libsndfile's container and subtype for this format, unless FFmpeg writes it."""
        subtypes = {"float": "FLOAT", "vorbis": "VORBIS"}
        if self.extension not in ("wav", "flac", "aiff", "ogg"):
            return None
        return self.extension.upper(), subtypes.get(self.codec, f"PCM_{self.bits}")

    def stored_rate(self, sample_rate: int) -> int:
        """The codec's nearest rate that loses nothing, or else its highest."""
        rates = _CODEC_RATES.get(self.codec, (sample_rate,))
        return min((rate for rate in rates if rate >= sample_rate), default=max(rates))

    def bit_rates(self, sample_rate: int, channels: int) -> range | tuple[int, ...]:
        """The bit rates that the format takes for this sound, in kbit/s."""
        sample_rate = self.stored_rate(sample_rate)
        if self.codec == "mp3":
            return next(kbits for least, kbits in _MP3_KBITS.items() if sample_rate >= least)
        least, most = {
            "aac": (8, _AAC_MOST_BITS * sample_rate // 1000),
            "opus": (6, 256),
            "vorbis": (32, 250),
        }.get(self.codec, (32, 640 // channels))
        return range(least * channels, most * channels + 1)

    def nearest_bit_rate(self, sample_rate: int, channels: int) -> int:
        wanted = self.bit_rate or _KBITS_FOR_A_CHANNEL[self.codec] * channels
        return min(self.bit_rates(sample_rate, channels), key=lambda kbits: abs(kbits - wanted))


FORMATS = {
    "wav": Format("WAV, 32-bit float", "wav", "float", bits=32),
    "wav24": Format("WAV, 24-bit", "wav", "pcm", bits=24),
    "wav16": Format("WAV, 16-bit", "wav", "pcm", bits=16),
    "flac": Format("FLAC, 24-bit", "flac", "flac", bits=24),
    "flac16": Format("FLAC, 16-bit", "flac", "flac", bits=16),
    "aiff": Format("AIFF, 24-bit", "aiff", "pcm", bits=24),
    "aiff16": Format("AIFF, 16-bit", "aiff", "pcm", bits=16),
    "alac": Format("M4A, Apple Lossless", "m4a", "alac", bits=24),
    "mp3": Format("MP3", "mp3", "mp3"),
    "m4a": Format("M4A, AAC", "m4a", "aac"),
    "ogg": Format("Ogg Vorbis", "ogg", "vorbis"),
    "opus": Format("Opus", "opus", "opus"),
}


def format_of(recording: Recording) -> Format:
    """The recording's own format, with its bit rate. For one that Unweave cannot write, WAV."""
    origin = recording.origin
    codec = origin.chosen[0].codec if origin.chosen and recording.channels <= 8 else ""
    if codec in _NAMES_OF_LOSSY_CODECS and len(origin.chosen) == 1:
        kbits = round(origin.chosen[0].bit_rate / 1000)
        return replace(FORMATS[_NAMES_OF_LOSSY_CODECS[codec]], bit_rate=kbits or None)
    bits = 16 if 0 < origin.bits <= 16 else 24
    if codec in ("flac", "alac"):
        return replace(FORMATS[codec], bits=bits)
    if origin.container == "aiff" and origin.bits <= 24:
        return FORMATS["aiff16" if bits == 16 else "aiff"]
    return FORMATS["wav" if origin.bits > 24 else f"wav{bits}"]


def is_own_format(form: Format, recording: Recording) -> bool:
    """Whether `format_of` found the recording's very codec, and not just the nearest."""
    codecs = [track.codec for track in recording.origin.chosen]
    if form.codec in ("pcm", "float"):
        return recording.origin.container == form.extension and recording.origin.bits == form.bits
    return codecs == [form.codec]


def with_bit_rate(form: Format, kbits: int | None, sample_rate: int, channels: int) -> Format:
    """``form`` at the bit rate that the user asked for, if any and if it can be had."""
    if kbits is None:
        return form
    if not form.is_lossy:
        raise UnweaveError(f"a bit rate is for MP3, AAC, Vorbis and Opus, and not for {form.title}")
    if kbits not in (offered := form.bit_rates(sample_rate, channels)):
        choices = f"from {offered[0]} to {offered[-1]}"
        if isinstance(offered, tuple):
            choices = ", ".join(map(str, offered))
        raise UnweaveError(
            f"{form.title} cannot have {kbits} kbit/s at {sample_rate} Hz with {channels} "
            f"channel(s); it takes {choices}"
        )
    return replace(form, bit_rate=kbits)


def check_format(form: Format, sample_rate: int, channels: int) -> None:
    """Refuse a format that cannot hold the recording. Opus has rates of its own, and converts."""
    has_no_agreed_order = form.codec == "aac" and channels == 7  # decoders shuffle its surrounds
    if channels > 8 and form.codec not in ("pcm", "float"):
        raise UnweaveError(f"{form.title} cannot hold {channels} channels; choose WAV")
    if (form.codec == "mp3" and channels > 2) or has_no_agreed_order:
        raise UnweaveError(f"{form.title} cannot hold {channels} channels; choose WAV or FLAC")
    holds = form.codec == "opus" or form.stored_rate(sample_rate) == sample_rate
    if not (holds and _libsndfile_takes(form, sample_rate, channels)):
        other = "WAV" if form.codec == "flac" else "WAV or FLAC"
        raise UnweaveError(f"{form.title} cannot hold {sample_rate} Hz; choose {other}")


def format_notes(form: Format, sample_rate: int, channels: int, layout: Layout) -> list[str]:
    """What will differ from the recording in files of this format."""
    notes = []
    if (stored := form.stored_rate(sample_rate)) != sample_rate:
        notes.append(f"{form.title} cannot hold {sample_rate} Hz, so it was written at {stored}.")
    if (form.is_lossy or form.codec == "alac") and not is_usual(layout, channels):
        speakers = usual_layout(channels)
        note = f"{form.title} has one layout for {channels} channels: {' '.join(speakers)}."
        if form.is_lossy and "LFE" in speakers:
            note += " It keeps only the bass of the fourth."
        notes.append(f"{note} WAV and FLAC keep the recording's own.")
    return notes


def _libsndfile_takes(form: Format, sample_rate: int, channels: int) -> bool:
    """Try the format: FLAC refuses odd rates and high ones, by rules that vary with its release."""
    if not form.libsndfile_names:
        return True
    if form.codec == "vorbis" and sample_rate > _VORBIS_MOST_HZ:
        return False
    container, subtype = form.libsndfile_names
    try:
        silence = np.zeros((1, channels), np.float32)
        soundfile.write(io.BytesIO(), silence, sample_rate, subtype, format=container)
    except (soundfile.SoundFileError, AssertionError):
        return False
    return True
