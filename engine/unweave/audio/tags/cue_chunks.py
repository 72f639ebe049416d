"""WAV's cue points and loops: the chunks `cue `, `smpl` and the list `adtl`."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from unweave.audio.chunks import listed, packed_chunk, records
from unweave.audio.markers import Cue, Loop, Markers

_CUE = struct.Struct("<II4sIII")
_SAMPLER = struct.Struct("<7I")
"""The start of `smpl`: maker, product, ns a sample, root key, its fraction, two SMPTE fields."""
_LOOP = struct.Struct("<6I")
_LOOPS_AT = _SAMPLER.size + 8
_MOST_FRAMES = 2**32 - 1
"""The last frame that a cue can point to. Only an RF64 file has more."""
MIDDLE_C = 60


def read_wav_markers(
    found: Sequence[tuple[bytes, bytes]], sample_rate: int
) -> tuple[Markers, bool]:
    """The markers in a file's chunks, and whether those held all that they state."""
    by_name = dict(found)
    points, sampler = by_name.get(b"cue ", b""), by_name.get(b"smpl", b"")
    stated = int.from_bytes(points[:4], "little") if points[4:] else 0
    stated_loops = int.from_bytes(sampler[_SAMPLER.size :][:4], "little")
    texts = {
        (name, int.from_bytes(content[:4], "little")): content[4:]
        for name, content in listed(found, b"adtl")
    }
    cues = []
    for number, *_, start in records(_CUE, points[4:], stated):
        text, comment, region = (texts.get((n, number), b"") for n in (b"labl", b"note", b"ltxt"))
        end = start + int.from_bytes(region[:4], "little")
        text, comment = (each.partition(b"\0")[0] for each in (text or region[16:], comment))
        cues.append(Cue(start / sample_rate, end / sample_rate, text, comment, number))
    loops = [
        Loop(first / sample_rate, (last + 1) / sample_rate, direction, repeats, number)
        for number, direction, first, last, _, repeats in records(
            _LOOP, sampler[_LOOPS_AT:], stated_loops
        )
        if first <= last
    ]
    root_key = sampler[12] if len(sampler) > 12 else None
    is_intact = (len(cues), len(loops)) == (stated, stated_loops)
    return Markers(tuple(cues), tuple(loops), root_key=root_key), is_intact


def wav_marker_chunks(markers: Markers, sample_rate: int, sampler: bytes) -> bytes:
    """The marker chunks. ``sampler`` is the recording's own `smpl` chunk, if it had one."""
    packed = b""
    markers = markers.within(0, _MOST_FRAMES / sample_rate)
    if cues := _numbered(markers.cues):
        starts = [round(cue.start_s * sample_rate) for cue in cues]
        points = (
            _CUE.pack(cue.number, start, b"data", 0, 0, start)
            for cue, start in zip(cues, starts, strict=True)
        )
        packed = packed_chunk(b"cue ", struct.pack("<I", len(cues)) + b"".join(points), "little")
        if texts := b"".join(_texts(cues, sample_rate)):
            packed += packed_chunk(b"LIST", b"adtl" + texts, "little")
    if markers.loops or markers.root_key is not None:
        packed += packed_chunk(b"smpl", _sampler(markers, sample_rate, sampler), "little")
    return packed


def _numbered(cues: Sequence[Cue]) -> list[Cue]:
    """Number the cues. Each keeps its own, unless it has none or an earlier one has taken it."""
    stated = {cue.number for cue in cues}
    free = (number for number in count(1) if number not in stated)
    numbered: dict[int, Cue] = {}
    for cue in cues:
        number = next(free) if cue.number in numbered or not cue.number else cue.number
        numbered[number] = replace(cue, number=number)
    return list(numbered.values())


def _texts(cues: Sequence[Cue], sample_rate: int) -> Iterator[bytes]:
    """The cues' texts. Labels come first, as FFmpeg stops at the first entry of another kind."""

    def entry(name: bytes, cue: Cue, content: bytes) -> bytes:
        return packed_chunk(name, struct.pack("<I", cue.number) + content, "little")

    yield from (entry(b"labl", cue, cue.text + b"\0") for cue in cues if cue.text)
    for cue in cues:
        if length := round(cue.end_s * sample_rate) - round(cue.start_s * sample_rate):
            yield entry(b"ltxt", cue, struct.pack("<I4s8x", length, b"rgn "))
        if cue.comment:
            yield entry(b"note", cue, cue.comment + b"\0")


def _sampler(markers: Markers, sample_rate: int, stored: bytes) -> bytes:
    maker, product, _, _, *others = _SAMPLER.unpack_from(stored.ljust(_SAMPLER.size, b"\0"))
    key = MIDDLE_C if markers.root_key is None else markers.root_key
    header = _SAMPLER.pack(maker, product, round(1e9 / sample_rate), key, *others)
    loops = b""
    for loop in markers.loops:
        first, end = round(loop.start_s * sample_rate), round(loop.end_s * sample_rate)
        loops += _LOOP.pack(
            loop.number, loop.direction, first, max(end - 1, first), 0, loop.repeats
        )
    return header + struct.pack("<II", len(markers.loops), 0) + loops
