"""The events of a Standard MIDI File, read as leniently as players read them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from unweave.errors import UnweaveError
from unweave.formats.times import Warn
from unweave.runtime.safe_files import read_start

META = 0xFF
_END_OF_TRACK = 0x2F
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_MOST_BYTES = 16 * 2**20
_WRAPPER_BYTES = 512
"""The room for the header that RIFF (.rmi) and MacBinary put before the file."""


class Event(NamedTuple):
    """One MIDI message, at its time in ticks."""

    tick: int
    status: int
    """A channel message's status byte, or `META`."""
    data: bytes
    """The data bytes. A meta event has its type and then its content."""


@dataclass(frozen=True)
class MidiFile:
    """The header of a Standard MIDI File, and the events of each track."""

    format: int
    division: int
    """Ticks in a beat; if negative, frames a second in the high byte and ticks a frame below."""
    tracks: list[list[Event]]


def read_events(path: Path, warn: Warn) -> MidiFile:
    """A MIDI file's tracks, also from inside a RIFF or MacBinary wrapper."""
    data = read_start(path, _MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise UnweaveError(f"{path}: a MIDI file may hold at most {_MOST_BYTES >> 20} MB")
    start = data.find(b"MThd", 0, None if data[8:12] == b"RMID" else _WRAPPER_BYTES)
    if start < 0:
        raise UnweaveError(f"{path}: not a MIDI file")
    reader = _Reader(data, start + 4)
    try:
        header_end = reader.integer(4) + reader.place
        file_format = reader.integer(2)
        announced = reader.integer(2)
        division = int.from_bytes(reader.take(2), signed=True)
        if not division or (division < 0 and not division & 0xFF):
            raise ValueError("its header gives no length of a tick")
        tracks = _tracks(data, header_end, announced)
    except ValueError as error:
        raise UnweaveError(f"{path}: the MIDI file is damaged or cut short ({error})") from None
    if len(tracks) < announced:
        warn(f"{path.name} holds {len(tracks)} of its {announced} tracks; it may be cut short.")
    return MidiFile(file_format, division, tracks)


class _Reader:
    def __init__(self, data: bytes, place: int) -> None:
        self.data = data
        self.place = place

    def take(self, count: int) -> bytes:
        if self.place + count > len(self.data):
            raise ValueError("it ends early")
        self.place += count
        return self.data[self.place - count : self.place]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def quantity(self) -> int:
        """A number of up to four bytes, of which all but the last have their top bit set."""
        value = 0
        for _ in range(4):
            byte = self.integer(1)
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise ValueError(f"a number at byte {self.place} is too long")


def _tracks(data: bytes, place: int, announced: int) -> list[list[Event]]:
    """Read the tracks. Skip unknown chunks by their length, and stray bytes to the next track."""
    tracks: list[list[Event]] = []
    while place + 8 <= len(data) and not data.startswith(b"MThd", place):
        end = place + 8 + int.from_bytes(data[place + 4 : place + 8])
        if data.startswith(b"MTrk", place):
            reader = _Reader(data, place + 8)
            try:
                tracks.append(_events(reader, end))
            except ValueError:
                if len(tracks) < announced:
                    raise
            place = reader.place
        elif re.fullmatch(rb"[ -~]{4}", data[place : place + 4]) and end <= len(data):
            place = end
        elif (place := data.find(b"MTrk", place + 1)) < 0:
            return tracks
    if len(tracks) < announced and data.startswith(b"M", place):
        raise ValueError("it ends early")
    return tracks


def _events(reader: _Reader, end: int) -> list[Event]:
    """A track's channel and meta events. Running status outlives meta and system events."""
    events: list[Event] = []
    tick = 0
    running = 0
    while reader.place < end:
        tick += reader.quantity()
        status = reader.integer(1)
        if status < 0x80:
            if not running:
                raise ValueError(f"the event at byte {reader.place} has no status")
            reader.place -= 1
            status = running
        if status == META:
            kind = reader.take(1)
            if kind[0] == _END_OF_TRACK:
                reader.place += reader.data.startswith(b"\0", reader.place)
                return [*events, Event(tick, META, kind)]
            events.append(Event(tick, META, kind + reader.take(reader.quantity())))
        elif status in (0xF0, 0xF7):
            reader.take(reader.quantity())
        elif status > 0xF0:
            reader.take(_SYSTEM_DATA_BYTES.get(status, 0))
        else:
            running = status
            values = reader.take(1 if 0xC0 <= status < 0xE0 else 2)
            events.append(Event(tick, status, bytes(min(value, 0x7F) for value in values)))
    return events
