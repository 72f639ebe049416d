"""Chapters as a QuickTime text track, the only kind that Apple's players read."""

import struct
from collections.abc import Sequence

from unweave.audio.chunks import boxes, packed_box, shortened_text
from unweave.audio.markers import Chapter

_TRACK = 2
"""The number of the chapters' track. The sound is the first."""
_TICKS_A_SECOND = 1000
_UNCHANGED = struct.pack(">9I", 1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
"""The identity matrix."""
_IS_UTF_8 = packed_box(b"encd", b"\0\0\1\0")
_NO_LANGUAGE = 0x55C4


def with_chapter_track(
    movie: Sequence[bytes], chapters: Sequence[Chapter], place: int
) -> tuple[bytes, list[bytes]]:
    """A box of titles that is to lie at ``place`` in the file, and the boxes of `moov` with a track
    that plays them. A track has no gaps, so an untitled chapter leads up to a late first one."""
    titles = {0: ""} | {round(each.start_s * _TICKS_A_SECOND): each.title for each in chapters}
    starts = sorted(titles)
    end = max(starts[-1] + 1, *(round(each.end_s * _TICKS_A_SECOND) for each in chapters))
    texts = (shortened_text(titles[start].encode(), 2**16 - 1) for start in starts)
    samples = [len(text).to_bytes(2) + text + _IS_UTF_8 for text in texts]
    durations = [stop - start for start, stop in zip(starts, [*starts[1:], end], strict=True)]
    changed = []
    for box in movie:
        if box[4:8] == b"mvhd":
            scale = int.from_bytes(box[28:32] if box[8] else box[20:24])
            box = box[:-4] + (_TRACK + 1).to_bytes(4)  # the next free track
        elif box[4:8] == b"trak":
            _, header = next(boxes(box, range(8, len(box))))
            reference = packed_box(b"tref", packed_box(b"chap", _TRACK.to_bytes(4)))
            box = packed_box(b"trak", box[8 : header.stop], reference, box[header.stop :])
        changed.append(box)
    table = _sample_table(samples, durations, place + 8)
    track = _track(table, end, end * scale // _TICKS_A_SECOND)
    return packed_box(b"mdat", *samples), [*changed, track]


def _track(table: bytes, ticks: int, movie_ticks: int) -> bytes:
    version, in_movie = 1, 2
    header = struct.pack(">B2xB16xI4xQ16x", version, in_movie, _TRACK, movie_ticks)
    clock = struct.pack(">12xIIH2x", _TICKS_A_SECOND, ticks, _NO_LANGUAGE)
    look = packed_box(b"gmin", struct.pack(">4x4H4x", 0x40, 0x8000, 0x8000, 0x8000))
    in_this_file = packed_box(b"dref", _counted(1), packed_box(b"url ", b"\0\0\0\1"))
    media = packed_box(
        b"mdia",
        packed_box(b"mdhd", clock),
        packed_box(b"hdlr", bytes(8), b"text", bytes(13)),
        packed_box(
            b"minf",
            packed_box(b"gmhd", look, packed_box(b"text", _UNCHANGED)),
            packed_box(b"dinf", in_this_file),
            table,
        ),
    )
    return packed_box(b"trak", packed_box(b"tkhd", header, _UNCHANGED, bytes(8)), media)


def _sample_table(samples: Sequence[bytes], durations: Sequence[int], place: int) -> bytes:
    """The sample table of a track whose samples all lie in one chunk."""
    count = len(samples)
    description = packed_box(b"text", struct.pack(">6xHII36x", 1, 1, 1))
    return packed_box(
        b"stbl",
        packed_box(b"stsd", _counted(1), description),
        packed_box(b"stts", _counted(count), *(struct.pack(">II", 1, each) for each in durations)),
        packed_box(b"stsc", _counted(1), struct.pack(">3I", 1, count, 1)),
        packed_box(b"stsz", bytes(4), _counted(count), *(len(s).to_bytes(4) for s in samples)),
        packed_box(b"co64", _counted(1), place.to_bytes(8)),
    )


def _counted(entries: int) -> bytes:
    """How a table begins: its version, and its length."""
    return entries.to_bytes(8)
