"""Vorbis comments, the tags of FLAC, Ogg Vorbis and Opus files."""

import base64
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from unweave.audio.chunks import Bytes
from unweave.audio.markers import Chapter
from unweave.audio.ogg import replace_second_packet
from unweave.audio.speakers import channel_mask
from unweave.audio.splicing import bytes_of, splice
from unweave.audio.stored_tags import SEPARATOR
from unweave.audio.tags.metadata import Metadata
from unweave.audio.tags.names import TOTALS

COMMENT_BLOCK = 4
PICTURE_BLOCK = 6
PICTURE = b"METADATA_BLOCK_PICTURE"
MOST_CHAPTERS = 1000
_LAST_BLOCK = 0x80
_LARGEST_BLOCK = 2**24 - 1
_STREAM_INFO = slice(4, 42)
_FRONT_COVER = 3


def flac_blocks(data: Bytes, start: int) -> Iterator[tuple[int, range]]:
    """The kind and the content of each block before the sound of the file that begins here."""
    place = start + 4
    while len(head := data[place : place + 4]) == 4:
        content = range(place + 4, place + 4 + int.from_bytes(head[1:]))
        yield head[0] % _LAST_BLOCK, content
        if head[0] >= _LAST_BLOCK:
            return
        place = content.stop


def write_flac_blocks(path: Path, meta: Metadata) -> None:
    """Add the metadata to a FLAC file, as its comment and picture blocks."""
    comments = list(_comments(meta))
    if meta.layout:
        comments.append(b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x%04X" % channel_mask(meta.layout))
    if len(listing := _listing(comments)) > _LARGEST_BLOCK:
        raise OSError("FLAC cannot hold so many tags; choose WAV")
    blocks = [(COMMENT_BLOCK, listing)]
    blocks += [(PICTURE_BLOCK, each) for each in _pictures(meta) if len(each) <= _LARGEST_BLOCK]
    with bytes_of(path) as data:
        header = b"fLaC" + data[_STREAM_INFO]
        sound = range(max((block.stop for _, block in flac_blocks(data, 0)), default=0), len(data))
    for number, (kind, content) in enumerate(blocks, 1):
        flags = _LAST_BLOCK if number == len(blocks) else 0
        header += bytes([kind | flags]) + len(content).to_bytes(3) + content
    splice(path, [header, sound])


def write_vorbis_comments(path: Path, meta: Metadata) -> None:
    """Make the metadata the comment header of an Ogg Vorbis file."""
    replace_second_packet(path, b"\x03vorbis" + _listing_with_cover(meta) + b"\x01", headers=3)


def write_opus_comments(path: Path, meta: Metadata) -> None:
    """Make the metadata the comment header of an Opus file."""
    replace_second_packet(path, b"OpusTags" + _listing_with_cover(meta), headers=2)


def _listing_with_cover(meta: Metadata) -> bytes:
    pictures = (PICTURE + b"=" + base64.b64encode(picture) for picture in _pictures(meta))
    return _listing([*_comments(meta), *pictures])


def _comments(meta: Metadata) -> Iterator[bytes]:
    """The comments. A name is printable ASCII without "=", and is repeated for each value."""
    tags = meta.tags_not_in("vorbis")
    for name, total in TOTALS.items():
        if counted := re.fullmatch(r"(\d+)/(\d+)", tags.get(name, "")):
            tags[name], tags[total] = counted.groups()
    for name, values in tags.items():
        key = re.sub("[^ -<>-}]", "_", name.upper())
        yield from (f"{key}={value}".encode() for value in values.split(SEPARATOR))
    yield from (t.key + b"=" + t.content for t in meta.stored_as("vorbis") if t.key != PICTURE)
    yield from _chapter_comments(meta.markers.chapters[:MOST_CHAPTERS])


def _chapter_comments(chapters: Iterable[Chapter]) -> Iterator[bytes]:
    """Xiph's chapter extension. A chapter lasts until the next."""
    for number, chapter in enumerate(chapters):
        seconds, ms = divmod(round(1000 * chapter.start_s), 1000)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{ms:03}"
        yield f"CHAPTER{number:03}={clock}".encode()
        if chapter.title:
            yield f"CHAPTER{number:03}NAME={chapter.title}".encode()


def _listing(lines: Sequence[bytes]) -> bytes:
    return _counted(b"Unweave") + struct.pack("<I", len(lines)) + b"".join(map(_counted, lines))


def _counted(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _pictures(meta: Metadata) -> list[bytes]:
    stored = [tag.content for tag in meta.stored_as("vorbis") if tag.key == PICTURE]
    return [_picture(meta)] if meta.cover_not_in("vorbis") else stored


def _picture(meta: Metadata) -> bytes:
    """FLAC's picture block, with no description, and zeros for the size and the colours."""
    heading = struct.pack(">II", _FRONT_COVER, len(meta.cover_type)) + meta.cover_type
    return heading + bytes(20) + struct.pack(">I", len(meta.cover)) + meta.cover
