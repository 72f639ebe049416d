"""Vorbis comments, the tags of FLAC, Ogg Vorbis and Opus files."""

import base64
import re
import struct
from collections.abc import Mapping
from pathlib import Path

from unweave.audio.ogg import replace_second_packet
from unweave.audio.speakers import channel_mask
from unweave.audio.splicing import bytes_of, splice
from unweave.audio.tags.label import Label

_COMMENT_BLOCK = 4
_PICTURE_BLOCK = 6
_LAST_BLOCK = 0x80
_LARGEST_BLOCK = 2**24 - 1
_STREAM_INFO = slice(4, 42)
_FRONT_COVER = 3


def write_flac_blocks(path: Path, label: Label) -> None:
    """Add the label to a FLAC file, as its comment and picture blocks."""
    comments = dict(label.tags)
    if label.layout:
        comments["waveformatextensible_channel_mask"] = f"0x{channel_mask(label.layout):04X}"
    blocks = [(_COMMENT_BLOCK, _listing(comments))]
    if label.cover and len(picture := _picture(label)) <= _LARGEST_BLOCK:
        blocks.append((_PICTURE_BLOCK, picture))
    with bytes_of(path) as data:
        header = b"fLaC" + data[_STREAM_INFO]
        sound = range(_STREAM_INFO.start, len(data))
        is_last = False
        while not is_last:
            is_last = data[sound.start] >= _LAST_BLOCK
            sound = sound[4 + int.from_bytes(data[sound.start + 1 : sound.start + 4]) :]
    for number, (kind, content) in enumerate(blocks, 1):
        flags = _LAST_BLOCK if number == len(blocks) else 0
        header += bytes([kind | flags]) + len(content).to_bytes(3) + content
    splice(path, [header, sound])


def write_vorbis_comments(path: Path, label: Label) -> None:
    """Make the label the comment header of an Ogg Vorbis file."""
    replace_second_packet(path, b"\x03vorbis" + _listing_with_cover(label) + b"\x01", headers=3)


def write_opus_comments(path: Path, label: Label) -> None:
    """Make the label the comment header of an Opus file."""
    replace_second_packet(path, b"OpusTags" + _listing_with_cover(label), headers=2)


def _listing_with_cover(label: Label) -> bytes:
    comments = dict(label.tags)
    if label.cover:
        comments["metadata_block_picture"] = base64.b64encode(_picture(label)).decode()
    return _listing(comments)


def _listing(comments: Mapping[str, str]) -> bytes:
    """A name is printable ASCII without an equals sign."""
    lines = [
        f"{re.sub('[^ -<>-}]', '_', name.upper())}={value}".encode()
        for name, value in comments.items()
    ]
    return _counted(b"Unweave") + struct.pack("<I", len(lines)) + b"".join(map(_counted, lines))


def _counted(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _picture(label: Label) -> bytes:
    """FLAC's picture block, with no description, and zeros for the size and the colours."""
    heading = struct.pack(">II", _FRONT_COVER, len(label.cover_type)) + label.cover_type
    return heading + bytes(20) + struct.pack(">I", len(label.cover)) + label.cover
