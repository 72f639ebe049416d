"""The comments of FLAC, Ogg Vorbis and Opus files. FFmpeg joins or renames some of them."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress

from unweave.audio.chunks import Bytes
from unweave.audio.ogg import second_packet
from unweave.audio.stored_tags import StoredTag
from unweave.audio.tags.names import name_of
from unweave.audio.tags.xiph import COMMENT_BLOCK, PICTURE, PICTURE_BLOCK, flac_blocks

_COMMENT_HEADER = re.compile(rb"\x03vorbis|OpusTags|[\x04\x84]...", re.DOTALL)
"""The start of a comment header in Vorbis, Opus and FLAC."""


def read_flac_comments(data: Bytes) -> Iterator[StoredTag]:
    """The comments and the pictures of a FLAC file."""
    for kind, block in flac_blocks(data, data.find(b"fLaC")):
        if kind == COMMENT_BLOCK:
            yield from _comments(data[block.start : block.stop])
        elif kind == PICTURE_BLOCK:
            yield StoredTag("vorbis", PICTURE, data[block.start : block.stop], "cover")


def read_ogg_comments(data: Bytes) -> Iterator[StoredTag]:
    """The comments and the pictures of an Ogg file's first stream."""
    packet = second_packet(data)
    if header := _COMMENT_HEADER.match(packet):
        yield from _comments(packet[header.end() :])


def _comments(listing: bytes) -> Iterator[StoredTag]:
    place = 4 + int.from_bytes(listing[:4], "little") + 4  # after the encoder's name and a count
    for _ in range(int.from_bytes(listing[place - 4 : place], "little")):
        start = place + 4
        place = start + int.from_bytes(listing[place:start], "little")
        if place > len(listing):
            return
        key, value = listing[start:place].partition(b"=")[::2]
        if key.upper() == PICTURE:
            with suppress(ValueError):
                yield StoredTag("vorbis", PICTURE, base64.b64decode(value), "cover")
        elif key and value:
            name = name_of(key.decode(errors="replace"))
            name = "comment" if name == "description" else name
            yield StoredTag("vorbis", key, value, name, (value.decode(errors="replace"),))
