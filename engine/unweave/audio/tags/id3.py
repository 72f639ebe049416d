"""ID3v2.4, the tag of MP3 files, which WAV and AIFF files may hold as a chunk."""

import struct
from collections.abc import Iterator, Sequence

from unweave.audio.markers import Chapter
from unweave.audio.stored_tags import in_one_line
from unweave.audio.tags.metadata import Metadata
from unweave.audio.tags.names import ID3_FRAMES

_PROSE_FRAMES = {"comment": b"COMM", "lyrics": b"USLT"}
_UTF_8 = b"\x03"
_FRONT_COVER = b"\x03"
_NO_OFFSETS = b"\xff" * 8
_ORDERED, _TOP_LEVEL = 1, 2
_MOST_ENTRIES = 255


def id3_tag(meta: Metadata) -> bytes:
    """The ID3 tag's bytes. Empty if there is nothing to say."""
    frames = [_text_frame(name, value) for name, value in meta.tags_not_in("id3").items()]
    frames += [packed_frame(tag.key, tag.content) for tag in meta.stored_as("id3")]
    if cover := meta.cover_not_in("id3"):
        frames.append(_frame(b"APIC", meta.cover_type + b"\0" + _FRONT_COVER + b"\0" + cover))
    frames += _chapter_frames(meta.markers.chapters)
    body = b"".join(frames)
    return b"ID3\x04\0\0" + _syncsafe(len(body)) + body if body else b""


def packed_frame(key: bytes, content: bytes) -> bytes:
    return key + _syncsafe(len(content)) + b"\0\0" + content


def _text_frame(name: str, value: str) -> bytes:
    """A text frame. ID3 divides several values as `Metadata` does."""
    if name in ID3_FRAMES:
        return _frame(ID3_FRAMES[name], value.encode())
    if name in _PROSE_FRAMES:  # after an unknown language and an empty description
        return _frame(_PROSE_FRAMES[name], b"XXX\0" + in_one_line(value).encode())
    return _frame(b"TXXX", f"{name.upper()}\0{value}".encode())


def _frame(key: bytes, text: bytes) -> bytes:
    return packed_frame(key, _UTF_8 + text)


def _chapter_frames(chapters: Sequence[Chapter]) -> Iterator[bytes]:
    """The chapters' frames, by the ID3v2 Chapter Frame Addendum."""
    names = [b"ch%d\0" % number for number in range(len(chapters))]
    if names:
        yield from _tables_of_contents(names)
    for name, chapter in zip(names, chapters, strict=True):
        times = struct.pack(">II", round(1000 * chapter.start_s), round(1000 * chapter.end_s))
        title = _text_frame("title", chapter.title) if chapter.title else b""
        yield packed_frame(b"CHAP", name + times + _NO_OFFSETS + title + chapter.id3_frames)


def _tables_of_contents(names: list[bytes]) -> Iterator[bytes]:
    """The tables of contents. A list that is too long for one becomes a table of tables."""

    def table(name: bytes, flags: int, entries: list[bytes]) -> bytes:
        return packed_frame(b"CTOC", name + bytes([flags, len(entries)]) + b"".join(entries))

    while len(names) > _MOST_ENTRIES:
        groups = [names[at : at + _MOST_ENTRIES] for at in range(0, len(names), _MOST_ENTRIES)]
        names = [b"toc-" + group[0] for group in groups]
        yield from (table(name, _ORDERED, group) for name, group in zip(names, groups, strict=True))
    yield table(b"toc\0", _ORDERED | _TOP_LEVEL, names)


def _syncsafe(size: int) -> bytes:
    """A size in seven bits to a byte, so that it cannot look like the start of an MP3 frame."""
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
