"""A file's tags, under the names of a `Metadata` and as they are stored."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from unweave.audio.chunks import Bytes, byte_order, chunks_beside_sound
from unweave.audio.splicing import bytes_of
from unweave.audio.stored_tags import SEPARATOR, StoredTag
from unweave.audio.tags import mp4, riff_reading, xiph_reading
from unweave.audio.tags.id3_reading import read_id3
from unweave.audio.tags.names import TOTALS, is_about_the_file, name_of

_ACID_TEMPO = slice(20, 24)
_EXPANDED_BY_FFMPEG = ("genre", "date")
"""Tags that FFmpeg reads better: it names ID3's numbered genres, and joins a date's parts."""


def read_stored_tags(path: Path, container: str) -> tuple[StoredTag, ...]:
    """The stored tags that would be true of a stem, if Unweave can write this container's kind."""
    with bytes_of(path) as data:
        return tuple(
            tag for tag in _stored_tags(data, container) if not is_about_the_file(tag.name)
        )


def read_tags(
    path: Path,
    found: Mapping[str, str],
    container: str,
    stored: Sequence[StoredTag] | None = None,
) -> dict[str, str]:
    """A file's tags: what FFmpeg ``found``, and the values of the ``stored`` that it missed."""
    stored = read_stored_tags(path, container) if stored is None else stored
    if any(tag.key == b"COMM" for tag in stored):  # FFmpeg's releases name these differently
        found = {key: value for key, value in found.items() if not key.startswith("comment-")}
    tags = {name_of(key): value for key, value in found.items() if value.strip()}
    for name, values in _values(stored).items():
        if len(values) > 1 or name not in tags or name not in _EXPANDED_BY_FFMPEG:
            tags[name] = SEPARATOR.join(values)
    if container == "aiff" and (author := tags.pop("author", "")):
        tags.setdefault("artist", author)
    for name, total in TOTALS.items():
        if name in tags and total in tags:
            count = tags.pop(total).partition(SEPARATOR)[0]
            tags[name] += "" if "/" in tags[name] else f"/{count}"
    if "bpm" not in tags and (tempo := _loop_tempo(stored)):
        tags["bpm"] = f"{tempo:g}"
    return {name: value for name, value in tags.items() if not is_about_the_file(name)}


def is_b_format(path: Path) -> bool:
    """Whether a file says that it is ambisonic, as an `.amb` file does."""
    with bytes_of(path) as data:
        return riff_reading.is_b_format(chunks_beside_sound(data, 0))


def _stored_tags(data: Bytes, container: str) -> Iterable[StoredTag]:
    if order := byte_order(data):
        read = riff_reading.read_wav_tags if order == "little" else riff_reading.read_aiff_tags
        return read(chunks_beside_sound(data, 0))
    if "mp4" in container:
        return mp4.read_items(data)
    if container == "flac":
        return xiph_reading.read_flac_comments(data)
    return xiph_reading.read_ogg_comments(data) if container == "ogg" else read_id3(data)


def _values(stored: Iterable[StoredTag]) -> dict[str, list[str]]:
    """Each name's distinct values. M4A's rounded tempo gives way to an exact one."""
    values: dict[str, dict[str, None]] = {}
    for tag in sorted(stored, key=lambda tag: tag.key == b"tmpo"):
        texts = [text for text in tag.values if text.strip()]
        if texts and not (tag.key == b"tmpo" and "bpm" in values):
            values.setdefault(tag.name, {}).update(dict.fromkeys(texts))
    return {name: list(texts) for name, texts in values.items()}


def _loop_tempo(stored: Iterable[StoredTag]) -> float | None:
    for tag in stored:
        field = tag.content[_ACID_TEMPO] if tag.key == b"acid" else b""
        if len(field) == 4 and 0 < (tempo := struct.unpack("<f", field)[0]) < 1000:
            return float(tempo)
    return None
