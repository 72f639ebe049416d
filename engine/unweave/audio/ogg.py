"""Ogg pages (RFC 3533): finding damage, and giving a stream another comment header."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from unweave.audio.chunks import Bytes
from unweave.audio.splicing import rewriting

_HEADER = struct.Struct("<4sBBqIIIB")
_FULL = 255
"""Bytes in a segment that does not end its packet, and the most segments in a page."""
_CONTINUED = 1
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    flags: int
    granule: int
    serial: int
    segments: Sequence[bytes]


def page_end(data: Bytes, page: int) -> int:
    """Where the page that begins at this byte says that it ends."""
    table = page + _HEADER.size
    count = sum(data[table - 1 : table])
    return table + count + sum(data[table : table + count])


def is_damaged(data: Bytes, link: range) -> bool:
    """Whether a page is spoiled or missing, with more pages after it."""
    numbers: dict[int, int] = {}
    page = link.start
    while (end := page_end(data, page)) < link.stop:
        magic, version, flags, granule, serial, number, checksum, count = _HEADER.unpack_from(
            data, page
        )
        blank = _HEADER.pack(magic, version, flags, granule, serial, number, 0, count)
        is_whole = checksum == _checksum(blank + data[page + _HEADER.size : end])
        # A saved broadcast has its headers, and then whichever page was on the air.
        if not is_whole or numbers.get(serial, number) != number:
            return data.find(b"OggS\0", page + 1, link.stop) >= 0
        if granule > 0:
            numbers[serial] = number + 1
        page = end
    return False


def replace_second_packet(path: Path, packet: bytes, *, headers: int) -> None:
    """Of a stream that opens with this many header packets. The sound's pages stay as they are,
    but for their numbers."""
    with rewriting(path) as copy, path.open("rb") as source, copy.open("wb") as target:
        pages = _pages(source)
        first = next(pages)
        old: list[bytes] = []
        while sum(len(segment) < _FULL for segment in old) < headers - 1:
            old += next(pages).segments
        replaced = 1 + next(n for n, segment in enumerate(old) if len(segment) < _FULL)
        new = [packet[start : start + _FULL] for start in range(0, len(packet) + 1, _FULL)]
        header_pages = _paged([*new, *old[replaced:]], first.serial)
        for number, page in enumerate(chain([first], header_pages, pages)):
            target.write(_packed(page, number))


def _pages(file: IO[bytes]) -> Iterator[_Page]:
    while head := file.read(_HEADER.size):
        _, _, flags, granule, serial, _, _, count = _HEADER.unpack(head)
        yield _Page(flags, granule, serial, [file.read(size) for size in file.read(count)])


def _paged(segments: Sequence[bytes], serial: int) -> Iterator[_Page]:
    for start in range(0, len(segments), _FULL):
        held = segments[start : start + _FULL]
        continues = start > 0 and len(segments[start - 1]) == _FULL
        ends_a_packet = any(len(segment) < _FULL for segment in held)
        yield _Page(_CONTINUED * continues, 0 if ends_a_packet else -1, serial, held)


def _packed(page: _Page, number: int) -> bytes:
    body = bytes(map(len, page.segments)) + b"".join(page.segments)
    fields = (b"OggS", 0, page.flags, page.granule, page.serial, number)
    checksum = _checksum(_HEADER.pack(*fields, 0, len(page.segments)) + body)
    return _HEADER.pack(*fields, checksum, len(page.segments)) + body


def _checksum(page: bytes) -> int:
    """zlib's CRC-32 with the bits in the other order, and without its two inversions."""
    mirrored = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int(f"{mirrored:032b}"[::-1], 2)
