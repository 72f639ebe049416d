"""The chunks that WAV, RF64 and AIFF files are made of, and the boxes of MP4."""

from collections.abc import Iterator
from dataclasses import dataclass
from mmap import mmap
from typing import Literal

ByteOrder = Literal["little", "big"]
Bytes = bytes | mmap

HEADER_BYTES = 12
"""The file's magic word, its size and its type."""
SOUND_CHUNKS = (b"data", b"SSND")


@dataclass(frozen=True)
class Chunk:
    """Where one chunk lies in a file, in bytes."""

    name: bytes
    start: int
    """Of its content, which follows eight bytes of name and size."""
    size: int
    """As stated."""

    @property
    def end(self) -> int:
        """Where the next chunk begins, which is always at an even distance."""
        return self.start + self.size + self.size % 2


def byte_order(data: Bytes, start: int = 0) -> ByteOrder | None:
    """That of the chunked file that begins at ``start``, or None if none does."""
    magic = data[start : start + 4]
    kind = data[start + 8 : start + HEADER_BYTES]
    if magic in (b"RIFF", b"RF64", b"BW64") and kind == b"WAVE":
        return "little"
    return "big" if magic == b"FORM" and kind in (b"AIFF", b"AIFC") else None


def chunks(data: Bytes, start: int, order: ByteOrder) -> Iterator[Chunk]:
    """From ``start`` on, for as long as what follows has the name of a chunk."""
    while len(head := data[start : start + 8]) == 8 and all(32 <= byte < 127 for byte in head[:4]):
        chunk = Chunk(head[:4], start + 8, int.from_bytes(head[4:], order))
        yield chunk
        start = chunk.end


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
