"""Ogg pages (RFC 3533): finding damage, and giving a stream another comment header."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from unweave.audio.chunks import Bytes
from unweave.audio.splicing import rewriting

_HEADER = struct.Struct("<4sBBqIIIB")
_FULL = 255
"""Bytes in a segment that does not end its packet, and the most segments in a page."""
_CONTINUED = 1
_LAST = 4
_CHECKSUM = slice(22, 26)
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Fault(Enum):
    """A kind of damage to an Ogg file. Its value is the message for the user."""

    HOLE = "The file is damaged; what could be decoded was kept."
    NO_START = (
        "Its beginning is missing, as in a saved broadcast; the stems start with what it has."
    )
    NO_END = "The file seems cut short: it lacks the page that ends an Ogg stream."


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


def fault_of(data: Bytes, link: range) -> Fault | None:
    """What is wrong with the pages of one link of a chain, if anything."""
    next_numbers: dict[int, int] = {}
    has_sound: set[int] = set()
    fault = None
    has_ended = False
    page = link.start
    while page < link.stop:
        end = page_end(data, page)
        if end > link.stop or not _is_intact(data[page:end]):
            if data.find(b"OggS\0", page + 1, link.stop) >= 0:
                return Fault.HOLE
            break
        _, _, flags, granule, serial, number, _, _ = _HEADER.unpack_from(data, page)
        if next_numbers.get(serial, number) != number:
            if serial in has_sound:
                return Fault.HOLE
            fault = Fault.NO_START
        next_numbers[serial] = number + 1
        if granule > 0:
            has_sound.add(serial)
        has_ended = bool(flags & _LAST)
        page = end
    return fault or (None if has_ended else Fault.NO_END)


def _is_intact(page: bytes) -> bool:
    blanked = page[: _CHECKSUM.start] + bytes(4) + page[_CHECKSUM.stop :]
    return page[_CHECKSUM] == _checksum(blanked).to_bytes(4, "little")


def second_packet(data: Bytes) -> bytes:
    """The comment header of the stream that opens a file, as far as the file holds it."""
    packet = bytearray()
    page = page_end(data, 0)
    while data[page : page + 4] == b"OggS":
        table = page + _HEADER.size
        if data[page + 14 : page + 18] == data[14:18]:  # its serial number
            start = table + sum(data[table - 1 : table])
            for size in data[table:start]:
                packet += data[start : start + size]
                start += size
                if size < _FULL:
                    return bytes(packet)
        page = page_end(data, page)
    return bytes(packet)


def replace_second_packet(path: Path, packet: bytes, *, headers: int) -> None:
    """Replace the second packet of a stream that opens with this many header packets. The sound's
    pages stay as they are, but for their numbers."""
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
    """Ogg's checksum: zlib's CRC-32 with the bits reversed, and without its two inversions."""
    mirrored = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int(f"{mirrored:032b}"[::-1], 2)
