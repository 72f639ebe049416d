"""Where a file's sound really lies, whatever its header says.

Recorders crash before they write a size, pipes cannot go back to write one, radio streams are
saved as a chain, and people join files with `cat`. Decoders read the first part of all these, and
say nothing. So a file is first cut into links, each of which a decoder reads whole.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from unweave.audio import ogg
from unweave.audio.chunks import (
    HEADER_BYTES,
    SOUND_CHUNKS,
    ByteOrder,
    Bytes,
    boxes,
    byte_order,
    chunks,
)
from unweave.audio.splicing import Splice, bytes_of

_SLACK_BYTES = 64
"""The tolerance of a stated size. Many programs miscount by a few bytes, or pad."""
_UNSTATED = 0x7F000000
"""The least size that means "unknown", as written by programs that write to a pipe."""
_MOST_32_BITS = 2**32 - 1
_TRAILING_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"id3 ", b"LIST")
_CHUNKED_FILE = re.compile(rb"(?:RIFF|RF64|BW64)....WAVE|FORM....AIF[FC]", re.DOTALL)
_NOT_PADDING = re.compile(rb"[^\0]")
_ID3 = re.compile(rb"ID3[\x02-\x04]\x00[\x00\x10\x20\x40\x80][\x00-\x7f]{4}")
_ID3V1_BYTES = 128
_OGG_FIRST_PAGE = re.compile(rb"OggS\x00\x02")
_W64 = re.compile(rb"riff\x2e\x91\xcf\x11")
_SIGNATURES = (
    re.compile(rb"fLaC[\x00\x80]\x00\x00\x22"),
    re.compile(rb"caff\x00\x01\x00\x00desc"),
    re.compile(rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    _W64,
)
"""How FLAC, CAF, WMA and W64 files begin, in enough bytes that no sound holds them by chance."""
_AU_ORDERS: dict[bytes, ByteOrder] = {b".snd": "big", b"dns.": "little"}
_MPEG_SYNC = re.compile(rb"\xff[\xe0-\xff]")
_FRAME_COUNT = re.compile(rb"Xing|Info|VBRI")


@dataclass(frozen=True)
class Link:
    """A part of a file that is a whole file to a decoder."""

    pieces: Splice | None = None
    """The pieces to read, or None for the file as it stands."""
    note: str = ""
    """What was wrong with it, in words for the user."""
    has_holes: bool = False
    """Whether sound is missing from its middle, so that only its timestamps can place the rest."""

    @property
    def start(self) -> int:
        """The byte of the file at which the link begins. A mended header replaces its own."""
        mended = 0
        for piece in self.pieces or ():
            if isinstance(piece, range):
                return piece.start - mended
            mended += len(piece)
        return 0


def links_of(path: Path) -> list[Link]:
    """The links of a file, in order. A regular file is one."""
    with bytes_of(path) as data:
        start = _after_id3(data, 0)
        if byte_order(data):
            return list(_chunked_links(data))
        if data[:4] == b"OggS":
            return list(_ogg_links(data))
        if data[4:8] == b"ftyp":
            top = boxes(data, range(len(data)))
            return _cut_at(data, [box.start for name, box in top if name == b"ftyp"])
        if data[:4] == b"caff" and (missing := _missing_from_caf(data)):
            return [Link(note=_cut_short(missing))]
        if data[:4] in _AU_ORDERS:
            return [Link(note=_cut_short(_missing_from_au(data)))]
        for signature in _SIGNATURES:
            if signature.match(data, start):
                starts = [found.start() for found in signature.finditer(data)]
                links = _cut_at(data, starts)
                if signature is _W64:
                    note = _cut_short(_missing_from_w64(data, starts[-1]))
                    links[-1] = replace(links[-1], note=note)
                return links
        if _MPEG_SYNC.match(data, start):
            return [_without_inner_tags(data, start)]
    return [Link()]


def counts_its_frames(path: Path) -> bool:
    """Whether an MP3 file opens with a frame that states its length."""
    with bytes_of(path) as data:
        return _is_count_frame(data, _after_id3(data, 0))


def _cut_at(data: Bytes, starts: list[int]) -> list[Link]:
    if len(starts) < 2:
        return [Link()]
    return [Link([range(start, stop)]) for start, stop in pairwise([*starts, len(data)])]


def _chunked_links(data: Bytes) -> Iterator[Link]:
    start = 0
    while order := byte_order(data, start):
        link, start = _chunked_link(data, start, order)
        yield link


def _chunked_link(data: Bytes, start: int, order: ByteOrder) -> tuple[Link, int]:
    """The WAV or AIFF file that begins at ``start``, and where it ends."""
    field = None  # the bytes that state the size of the sound
    for chunk in chunks(data, start + HEADER_BYTES, order):
        if chunk.name == b"ds64":
            field = range(chunk.start + 8, chunk.start + 16)
        if chunk.name in SOUND_CHUNKS:
            field = field or range(chunk.start - 4, chunk.start)
            break
    else:
        return Link([range(start, len(data))] if start else None), len(data)
    stated = int.from_bytes(data[field.start : field.stop], order)
    held = len(data) - chunk.start
    if stated <= held and (end := _end_of_trailer(data, chunk.start + stated, order)):
        return Link([range(start, end)] if start or end < len(data) else None), end
    note = ""
    if stated < held and stated > _SLACK_BYTES:
        note = f"{held - stated} bytes follow the end that its header states; they were read too."
    elif held + _SLACK_BYTES < stated < _UNSTATED:
        note = _cut_short(stated - held)
    pieces: Splice = [
        data[start : start + 4] + min(len(data) - start - 8, _MOST_32_BITS).to_bytes(4, order),
        range(start + 8, field.start),
        min(held, 256 ** len(field) - 1).to_bytes(len(field), order),
        range(field.stop, len(data)),
    ]
    return Link(pieces, note), len(data)


def _end_of_trailer(data: Bytes, start: int, order: ByteOrder) -> int | None:
    """Where the chunks and tags after the sound end, or None if what follows is more sound.

    Samples can look like a chunk, but not like chunks that end just where the file does.
    """
    following = _CHUNKED_FILE.search(data, start)
    stop = following.start() if following else len(data)
    for place in (start + start % 2, start):  # some programs leave out the padding byte
        ends = [place]
        for chunk in chunks(data, place, order):
            if chunk.start + chunk.size > stop + _SLACK_BYTES:
                break
            ends.append(chunk.end)
        if any(data[end : end + 8].startswith(_TRAILING_TAGS) for end in ends):
            return stop
        if not _NOT_PADDING.search(data, ends[-1] + _SLACK_BYTES, stop):
            return stop
    return None


def _missing_from_caf(data: Bytes) -> int:
    """How many bytes its sound chunk states beyond the file's end. A pipe states -1."""
    place = 8
    while len(head := data[place : place + 12]) == 12:
        size = int.from_bytes(head[4:], signed=True)
        place += 12 + max(size, 0)
        if head[:4] == b"data":
            return max(place - len(data), 0)
    return 0


def _missing_from_au(data: Bytes) -> int:
    """The bytes missing from an AU file, by the offset and size of the sound in its header."""
    start, size = (int.from_bytes(data[at : at + 4], _AU_ORDERS[data[:4]]) for at in (4, 8))
    missing = start + size - len(data)
    return missing if missing > _SLACK_BYTES and size < _UNSTATED else 0


def _missing_from_w64(data: Bytes, start: int) -> int:
    """The bytes missing from a W64 file, whose header states the whole file's size in 64 bits."""
    size = int.from_bytes(data[start + 16 : start + 24], "little")
    missing = start + size - len(data)
    return missing if missing > _SLACK_BYTES and size < _UNSTATED << 32 else 0


def _cut_short(missing: int) -> str:
    return f"The file is cut short: {missing} bytes of its sound are missing." if missing else ""


def _ogg_links(data: Bytes) -> Iterator[Link]:
    """An Ogg file's links. Streams that play together, first pages side by side, are one link."""
    firsts = [found.start() for found in _OGG_FIRST_PAGE.finditer(data)]
    ends = {ogg.page_end(data, page) for page in firsts}
    starts = [page for page in firsts if page not in ends] or [0]
    for start, stop in pairwise([*starts, len(data)]):
        pieces = [range(start, stop)] if len(starts) > 1 else None
        fault = ogg.fault_of(data, range(start, stop))
        yield Link(pieces, fault.value if fault else "", has_holes=fault is ogg.Fault.HOLE)


def _after_id3(data: Bytes, start: int) -> int:
    while tag := _ID3.match(data, start):
        size = sum(byte << 7 * place for place, byte in enumerate(tag[0][:5:-1]))
        footer = 10 if tag[0][5] == 0x10 else 0
        start = tag.end() + size + footer
    return start


def _is_count_frame(data: Bytes, start: int) -> bool:
    return bool(_FRAME_COUNT.search(data, start, start + 64))


def _without_inner_tags(data: Bytes, first_frame: int) -> Link:
    """Leave out the tags between joined MP3 or AAC files, so that they play as one stream."""
    pieces: list[range] = []
    kept_from = 0
    for tag in _ID3.finditer(data, first_frame):
        after = _after_id3(data, tag.start())
        if tag.start() < kept_from or not _MPEG_SYNC.match(data, after):
            continue
        old_tag = tag.start() - _ID3V1_BYTES
        stop = old_tag if data[old_tag : old_tag + 3] == b"TAG" else tag.start()
        pieces.append(range(kept_from, stop))
        kept_from = _next_frame(data, after) if _is_count_frame(data, after) else after
    if not pieces:
        return Link()
    note = f"It is {len(pieces) + 1} files joined; they were read one after the other."
    return Link([*pieces, range(kept_from, len(data))], note)


def _next_frame(data: Bytes, frame: int) -> int:
    """Find the frame after a count frame, which is mostly zeros and so holds no false header."""
    following = data.find(data[frame : frame + 2], frame + 4, frame + 2000)
    return max(following, frame)
