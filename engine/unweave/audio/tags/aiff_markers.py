"""AIFF's markers and loops: the chunks `MARK` and `INST`."""

import struct
from collections.abc import Sequence

from unweave.audio.chunks import packed_chunk, records, shortened_text
from unweave.audio.markers import Cue, Loop, Markers
from unweave.audio.tags.cue_chunks import MIDDLE_C

MOST_LOOPS = 2
"""AIFF's loops: one while a key is held, and one after its release."""
MOST_CUES = 2**15 - 1 - 2 * MOST_LOOPS
_MARKER = struct.Struct(">HIB")
_LOOP = struct.Struct(">3H")
"""How it plays (not at all, forward, or to and fro), and the markers of its ends."""
_LOOPS_AT = 8
_ANY_KEY = bytes([MIDDLE_C, 0, 0, 127, 1, 127, 0, 0])
"""The root key, detuning, the ranges of keys and of velocities, and a gain."""


def read_aiff_markers(
    found: Sequence[tuple[bytes, bytes]], sample_rate: int
) -> tuple[Markers, bool]:
    """The markers in a file's chunks, and whether those held all that they state."""
    by_name = dict(found)
    marks, instrument = by_name.get(b"MARK", b""), by_name.get(b"INST", b"")
    stated = int.from_bytes(marks[:2])
    cues: dict[int, Cue] = {}
    place = 2
    while len(cues) < stated and place + _MARKER.size <= len(marks):
        number, frame, length = _MARKER.unpack_from(marks, place)
        text = marks[place + _MARKER.size : place + _MARKER.size + length].partition(b"\0")[0]
        cues[number] = Cue(frame / sample_rate, frame / sample_rate, text)
        place += _MARKER.size + (length | 1)
    loops = []
    loop_ends = set()
    for mode, start, end in records(_LOOP, instrument[_LOOPS_AT:], MOST_LOOPS):
        if mode and {start, end} <= cues.keys() and cues[start].start_s < cues[end].start_s:
            loops.append(Loop(cues[start].start_s, cues[end].start_s, direction=int(mode == 2)))
            loop_ends |= {start, end}
    others = tuple(cue for number, cue in cues.items() if number not in loop_ends)
    root_key = instrument[0] if instrument else None
    return Markers(others, tuple(loops), root_key=root_key), len(cues) == stated


def aiff_marker_chunks(markers: Markers, sample_rate: int, instrument: bytes) -> bytes:
    """The marker chunks. ``instrument`` is the recording's own `INST` chunk, if it had one."""
    marks = [(cue.start_s, cue.text) for cue in markers.cues[:MOST_CUES]]
    loops = b""
    for loop in markers.loops[:MOST_LOOPS]:
        loops += _LOOP.pack(2 if loop.direction == 1 else 1, len(marks) + 1, len(marks) + 2)
        marks += [(loop.start_s, b"beg loop"), (loop.end_s, b"end loop")]
    packed = b""
    if marks:
        entries = (
            _marker(number, round(time_s * sample_rate), shortened_text(text, 255))
            for number, (time_s, text) in enumerate(marks, 1)
        )
        packed = packed_chunk(b"MARK", len(marks).to_bytes(2) + b"".join(entries), "big")
    if loops or markers.root_key is not None:
        key = MIDDLE_C if markers.root_key is None else markers.root_key
        header = bytes([key]) + (instrument if len(instrument) >= _LOOPS_AT else _ANY_KEY)[1:8]
        packed += packed_chunk(b"INST", header + loops.ljust(MOST_LOOPS * _LOOP.size, b"\0"), "big")
    return packed


def _marker(number: int, frame: int, text: bytes) -> bytes:
    return _MARKER.pack(number, frame, len(text)) + text.ljust(len(text) | 1, b"\0")
