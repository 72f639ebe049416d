"""The chunks that WAV, RF64 and AIFF files are made of, and the boxes of MP4."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from mmap import mmap
from struct import Struct
from typing import Any, Literal

ByteOrder = Literal["little", "big"]
Bytes = bytes | mmap

HEADER_BYTES = 12
"""The file's magic word, its size and its type."""
SOUND_CHUNKS = (b"data", b"SSND")
_LARGEST = 2**25
"""The most bytes read of a chunk that is not sound, so that a damaged size cannot fill memory."""


@dataclass(frozen=True)
class Chunk:
    """Where one chunk lies in a file, in bytes."""

    name: bytes
    start: int
    """The offset of the content, which follows eight bytes of name and size."""
    size: int
    """The size that the header states."""

    @property
    def end(self) -> int:
        """Where the next chunk begins, which is always at an even distance."""
        return self.start + self.size + self.size % 2


def byte_order(data: Bytes, start: int = 0) -> ByteOrder | None:
    """The byte order of the chunked file that begins at ``start``, or None if none does."""
    magic = data[start : start + 4]
    kind = data[start + 8 : start + HEADER_BYTES]
    if magic in (b"RIFF", b"RF64", b"BW64") and kind == b"WAVE":
        return "little"
    return "big" if magic == b"FORM" and kind in (b"AIFF", b"AIFC") else None


def chunks(data: Bytes, start: int, order: ByteOrder) -> Iterator[Chunk]:
    """The chunks from ``start`` on, for as long as what follows has the name of a chunk."""
    while len(head := data[start : start + 8]) == 8 and all(32 <= byte < 127 for byte in head[:4]):
        chunk = Chunk(head[:4], start + 8, int.from_bytes(head[4:], order))
        yield chunk
        start = chunk.end


def chunks_beside_sound(data: Bytes, start: int) -> list[tuple[bytes, bytes]]:
    """The name and the content of each other chunk of the file that begins at ``start``."""
    order = byte_order(data, start)
    found: list[tuple[bytes, bytes]] = []
    place = start + HEADER_BYTES
    while order and (chunk := next(chunks(data, place, order), None)):
        if byte_order(data, place):  # another file was joined on
            break
        if chunk.name not in SOUND_CHUNKS:
            found.append((chunk.name, data[chunk.start : chunk.start + min(chunk.size, _LARGEST)]))
        elif sizes := dict(found).get(b"ds64"):
            chunk = Chunk(chunk.name, chunk.start, int.from_bytes(sizes[8:16], order))
        place = _after(data, chunk)
    return found


def listed(found: Iterable[tuple[bytes, bytes]], kind: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and the content of each entry in those of WAV's chunks that list this kind."""
    for name, content in found:
        place = 4 if name.upper() == b"LIST" and content.startswith(kind) else len(content)
        while entry := next(chunks(content, place, "little"), None):
            yield entry.name, content[entry.start : entry.start + entry.size]
            place = _after(content, entry)


def _after(data: Bytes, chunk: Chunk) -> int:
    """Where the next chunk begins, also if the byte that should pad this one was left out."""
    unpadded = chunk.start + chunk.size
    return unpadded if data[unpadded : unpadded + 1].isalnum() else chunk.end


def records(layout: Struct, table: bytes, most: int) -> Iterator[tuple[Any, ...]]:
    """The first whole records of a table."""
    return layout.iter_unpack(table[: layout.size * min(most, len(table) // layout.size)])


def shortened_text(text: bytes, size: int) -> bytes:
    """Text that fits a field of this size, cut between UTF-8 characters."""
    return text if len(text) <= size else text[:size].decode(errors="ignore").encode()


def packed_box(name: bytes, *contents: bytes) -> bytes:
    return (8 + sum(map(len, contents))).to_bytes(4) + name + b"".join(contents)


def packed_chunk(name: bytes, content: bytes, order: ByteOrder) -> bytes:
    """The bytes of a chunk: its name, its size, and its content padded to an even length."""
    return name + len(content).to_bytes(4, order) + content + bytes(len(content) % 2)


def boxes(data: Bytes, inside: range) -> Iterator[tuple[bytes, range]]:
    """The name of each MP4 box in a stretch of bytes, and its own bytes with the header."""
    start = inside.start
    while start + 8 <= inside.stop:
        size = int.from_bytes(data[start : start + 4])
        if size == 1:
            size = int.from_bytes(data[start + 8 : start + 16])
        if size < 8:
            return
        yield data[start + 4 : start + 8], range(start, min(start + size, inside.stop))
        start += size
