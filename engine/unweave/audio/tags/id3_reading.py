"""The frames of an ID3v2.3 or 2.4 tag. FFmpeg gives only the first value of each, and only text."""

import re
from collections.abc import Iterator

from unweave.audio.chunks import Bytes
from unweave.audio.stored_tags import SEPARATOR, StoredTag
from unweave.audio.tags.id3 import packed_frame
from unweave.audio.tags.names import name_of

_HEADER = re.compile(rb"ID3([\x03\x04])\0(.)([\0-\x7f]{4})", re.DOTALL)
_FRAME = re.compile(rb"([A-Z0-9]{4})(.{4}).(.)", re.DOTALL)
_ENCODINGS = {b"\0": "latin-1", b"\1": "utf-16", b"\2": "utf-16-be", b"\3": "utf-8"}
_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40
_RENAMED = {b"TORY": b"TDOR", b"IPLS": b"TIPL"}
"""Version 2.4's names for frames of version 2.3."""
_PASSED_OVER = re.compile(
    rb"TYER|TDAT|TIME|TRDA"  # FFmpeg joins them into the date
    rb"|RVA[D2]|EQU[A2]|RGAD|MLLT|ASPI|SEEK|AENC|ENCR|SIGN|POSS|RBUF|PRIV"  # of the exact sound
    rb"|CHAP|CTOC"
)
_CHAPTER_TIMES_BYTES = 16


def read_id3(data: Bytes, start: int = 0) -> Iterator[StoredTag]:
    """The frames of the tag that begins at ``start``, as far as they are intact."""
    for key, content in _frames(*_body(data, start)):
        if not _PASSED_OVER.fullmatch(key):
            yield _stored(_RENAMED.get(key, key), content)


def read_chapter_frames(data: Bytes, start: int = 0) -> dict[int, bytes]:
    """What each chapter has beside its title, by its start in milliseconds."""
    body, version = _body(data, start)
    found = {}
    for content in (content for key, content in _frames(body, version) if key == b"CHAP"):
        times = content.partition(b"\0")[2]
        frames = _frames(times[_CHAPTER_TIMES_BYTES:], version)
        others = (packed_frame(key, inner) for key, inner in frames if key != b"TIT2")
        found[int.from_bytes(times[:4])] = b"".join(others)
    return found


def _body(data: Bytes, start: int) -> tuple[bytes, int]:
    """A tag's frames, and its version."""
    if not (header := _HEADER.match(data[start : start + 10])):
        return b"", 4
    version, flags = ord(header[1]), ord(header[2])
    body = data[start + 10 : start + 10 + _size(header[3], 4)]
    if flags & _UNSYNCHRONISED and version == 3:  # in 2.4, each frame says so itself
        body = body.replace(b"\xff\0", b"\xff")
    if flags & _EXTENDED:
        body = body[_size(body[:4], version) + (4 if version == 3 else 0) :]
    return body, version


def _frames(body: bytes, version: int) -> Iterator[tuple[bytes, bytes]]:
    """The name and the content of each frame that is neither compressed nor encrypted."""
    place = 0
    while header := _FRAME.match(body, place):
        ends = (header.end() + _size(header[2], each) for each in (version, 3))
        place = next((end for end in ends if _is_boundary(body, end)), 0)  # iTunes counts as in 2.3
        if not place:
            return
        content, flags = body[header.end() : place], ord(header[3])
        if version == 4 and flags & 0x02:
            content = content.replace(b"\xff\0", b"\xff")
        coded, grouped, counted = (0xC0, 0x20, 0) if version == 3 else (0x0C, 0x40, 0x01)
        content = content[bool(flags & grouped) + 4 * bool(flags & counted) :]
        if content and not flags & coded:
            yield header[1], content


def _is_boundary(body: bytes, place: int) -> bool:
    """Whether a frame, the padding or the tag's end is here."""
    return place <= len(body) and bool(
        _FRAME.match(body, place) or not any(body[place : place + 10])
    )


def _size(field: bytes, version: int) -> int:
    bits = 7 if version == 4 else 8
    return sum(byte << bits * place for place, byte in enumerate(reversed(field)))


def _stored(key: bytes, content: bytes) -> StoredTag:
    if key == b"APIC":
        return StoredTag("id3", key, content, "cover")
    is_prose = key in (b"COMM", b"USLT")
    if not (is_prose or key.startswith(b"T")):
        return StoredTag("id3", key, content)
    text = content[4 if is_prose else 1 :].decode(_ENCODINGS.get(content[:1], "ascii"), "replace")
    values = text.replace("\ufeff", "").split(SEPARATOR)
    description = values.pop(0) if is_prose or key == b"TXXX" else key.decode()
    name = "lyrics" if key == b"USLT" else name_of(description or "comment")
    return StoredTag("id3", key, content, name, tuple(values))
