"""The notes of a MIDI file, in seconds."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.files import read_start
from unweave.project.guides import Score
from unweave.project.notes import Notes, key_hertz

_DRUM_CHANNEL, _PEDAL = 10, 64


@dataclass(frozen=True, eq=False)
class Line:
    """The notes that one track plays on one channel."""

    track: int
    """Counted from 0, in the order of the file."""
    channel: int
    """Counted from 1."""
    name: str
    notes: Notes


def read_midi(path: Path) -> list[Line]:
    import mido

    if read_start(path, 4) != b"MThd":
        raise UnweaveError(f"{path}: not a MIDI file")
    try:
        midi = mido.MidiFile(path, clip=True)
    except Exception as error:  # it raises several kinds, and some of its own
        raise UnweaveError(
            f"{path}: the MIDI file is damaged or cut short ({error or 'it ends early'})"
        ) from None
    seconds, lines = _clock(midi), []
    for number, track in enumerate(midi.tracks):
        for channel, rows in sorted(_notes_by_channel(track).items()):
            starts, stops, keys = np.array(sorted(rows), float).T
            drums = np.full(len(keys), channel == _DRUM_CHANNEL)
            name = " ".join(track.name.replace("\0", " ").split())[:100]
            lines.append(
                Line(
                    number,
                    channel,
                    name,
                    Notes(seconds(starts), seconds(stops), key_hertz(keys), drums),
                )
            )
    if not lines:
        raise UnweaveError(f"{path}: the MIDI file holds no notes")
    return lines


def notes_of(score: Score, lines: list[Line]) -> Notes:
    def among(number: int, wanted: int | tuple[int, ...] | None) -> bool:
        return wanted is None or number in np.atleast_1d(wanted)

    own = [
        line
        for line in lines
        if among(line.track, score.track) and among(line.channel, score.channel)
    ]
    if not own:
        where = f"track {score.track}" if score.track is not None else "the file"
        where += f" on channel {score.channel}" if score.channel else ""
        others = ", ".join(str(track) for track in sorted({line.track for line in lines}))
        raise UnweaveError(
            f"{score.file}: {where} has no notes; the tracks with notes are {others}"
        )
    return together(own)


def together(lines: Iterable[Line]) -> Notes:
    return Notes(
        *map(np.concatenate, zip(*(vars(line.notes).values() for line in lines), strict=True))
    )


def _clock(midi: Any) -> Callable[[Array], Array]:
    """From ticks to seconds, through every change of tempo in any track."""
    if midi.ticks_per_beat < 0:  # frames a second in the high byte, ticks a frame in the low
        return lambda ticks: (
            ticks / max(-(midi.ticks_per_beat >> 8) * (midi.ticks_per_beat & 255), 1)
        )
    changes = {0: 500_000}
    for track in midi.tracks:
        ticks = np.cumsum([message.time for message in track]).tolist()
        changes |= {
            tick: m.tempo for tick, m in zip(ticks, track, strict=True) if m.type == "set_tempo"
        }
    at, tempo = np.array([*sorted(changes.items()), (2**40, 0)], float).T
    elapsed = (
        np.concatenate([[0], np.cumsum(np.diff(at) * tempo[:-1])])
        / 1e6
        / max(midi.ticks_per_beat, 1)
    )
    return lambda ticks: np.interp(ticks, at, elapsed)


def _notes_by_channel(track: Any) -> dict[int, list[tuple[int, int, int]]]:
    """Start, stop and key. The sustain pedal holds a note until it is lifted or the key
    struck again."""
    rows: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    sounding: dict[tuple[int, int], int] = {}
    pedalled: dict[int, set[int]] = {}
    tick = 0

    def end(channel: int, key: int) -> None:
        if (channel, key) in sounding:
            rows[channel + 1].append((sounding.pop((channel, key)), tick, key))

    for message in track:
        tick += message.time
        if message.type == "note_on" and message.velocity:
            end(message.channel, message.note)
            sounding[message.channel, message.note] = tick
            pedalled.get(message.channel, set()).discard(message.note)
        elif message.type in ("note_on", "note_off"):
            if message.channel in pedalled:
                pedalled[message.channel].add(message.note)
            else:
                end(message.channel, message.note)
        elif message.type == "control_change" and message.control == _PEDAL:
            if message.value >= 64:
                pedalled.setdefault(message.channel, set())
            for key in pedalled.pop(message.channel, ()) if message.value < 64 else ():
                end(message.channel, key)
    for channel, key in list(sounding):
        end(channel, key)
    return rows
