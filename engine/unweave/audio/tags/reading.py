"""From the names under which FFmpeg gives each format's tags to those of a `Label`."""

import re
import struct
from collections.abc import Mapping
from pathlib import Path

from unweave.audio.chunks import HEADER_BYTES, chunks
from unweave.audio.splicing import bytes_of
from unweave.audio.tags import id3, mp4

_SYNONYMS = {
    "album_artist": "albumartist",
    "album artist": "albumartist",
    "track": "tracknumber",
    "disc": "discnumber",
    "comments": "comment",
    "year": "date",
    "date_recorded": "date",
    "tempo": "bpm",
    "tmpo": "bpm",
    "ibpm": "bpm",
    "wm/beatsperminute": "bpm",
    "key": "initialkey",
    "initial_key": "initialkey",
    "wm/initialkey": "initialkey",
    "unsyncedlyrics": "lyrics",
    "uslt": "lyrics",
    **{frame.lower(): name for name, frame in id3.TEXT_FRAMES.items()},
}
_ABOUT_THE_FILE = re.compile(
    r"encoder.*|coding_history|umid|(major|compatible)_brands?|minor_version|duration|tlen|md5"
    r"|handler_name|vendor_id|replaygain_.*|r128_.*|itun(smpb|norm)|gapless_playback|id3v2_priv.*"
    r"|waveformatextensible_channel_mask|cuesheet|acoustid_.*|wmfsdk.*|wm/wmadrc.*|isvbr|deviceconformance.*"
)
"""Tags about how the file was encoded, or about its exact sound. They would be false of a stem."""
_ACID_TEMPO_AT = 20


def read_tags(path: Path, found: Mapping[str, str], container: str) -> dict[str, str]:
    """``found`` is what FFmpeg read. It misses the tempo of M4A files and of WAV loops."""
    tags = {}
    for key, value in found.items():
        name = "lyrics" if key.lower().startswith("lyrics-") else key.lower()
        if value.strip() and not _ABOUT_THE_FILE.fullmatch(name):
            tags[_SYNONYMS.get(name, name)] = value
    if author := tags.pop("author", ""):  # AIFF's word
        tags.setdefault("artist", author)
    if "bpm" not in tags and (tempo := _tempo(path, container)):
        tags["bpm"] = f"{tempo:g}"
    return tags


def _tempo(path: Path, container: str) -> float | None:
    with bytes_of(path) as data:
        if "mp4" in container:
            return mp4.read_tempo(data)
        for chunk in chunks(data, HEADER_BYTES, "little") if container == "wav" else ():
            start = chunk.start + _ACID_TEMPO_AT
            content = data[start : start + 4] if chunk.name == b"acid" else b""
            if len(content) == 4 and 0 < (tempo := struct.unpack("<f", content)[0]) < 1000:
                return float(tempo)
    return None
