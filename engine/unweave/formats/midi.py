"""The notes of a MIDI file, in seconds."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats.midi_channel import BEND, CONTROL, bend_steps, is_strike, played_notes
from unweave.formats.midi_events import META, Event, read_events
from unweave.formats.times import Warn, ignore
from unweave.project.guides import Score
from unweave.project.pitches import Bend, Notes, key_hertz

MIDI_SUFFIXES = ("mid", "midi", "kar", "rmi", "smf")
"""The suffixes for file choosers. How a file is read is decided by its content."""

_DRUM_CHANNEL = 10
_TRACK_NAME = 0x03
_INSTRUMENT_NAME = 0x04
_PORT = 0x21
_TEMPO = 0x51
_INDEPENDENT_TRACKS = 2
_DEFAULT_BEAT_US = 500_000


@dataclass(frozen=True, eq=False)
class MidiPart:
    """The notes that one track plays on one channel."""

    track: int
    """The track's index from 0, in the order of the file."""
    channel: int
    """The MIDI channel, counted from 1."""
    name: str
    notes: Notes
    independent: bool = False
    """Whether the track is a piece of its own (format 2), which does not sound with the others."""


def read_midi(path: Path, *, warn: Warn = ignore) -> list[MidiPart]:
    """A line for each channel of each track that has notes."""
    midi = read_events(path, warn)
    independent = midi.format == _INDEPENDENT_TRACKS
    tracks = dict(enumerate(midi.tracks))
    pieces = [{number: track} for number, track in tracks.items()] if independent else [tracks]
    lines = [line for piece in pieces for line in _lines(piece, midi.division, independent)]
    if not lines:
        raise UnweaveError(f"{path}: the MIDI file holds no notes")
    return lines


def lines_of(score: Score, lines: list[MidiPart]) -> list[MidiPart]:
    """The lines on the score's tracks and channels."""

    def among(number: int, wanted: int | tuple[int, ...] | None) -> bool:
        return wanted is None or number in np.atleast_1d(wanted)

    chosen = [
        line
        for line in lines
        if among(line.track, score.track) and among(line.channel, score.channel)
    ]
    if not chosen:
        where = f"track {score.track}" if score.track is not None else "the file"
        where += f" on channel {score.channel}" if score.channel else ""
        others = ", ".join(str(track) for track in sorted({line.track for line in lines}))
        raise UnweaveError(
            f"{score.file}: {where} has no notes; the tracks with notes are {others}"
        )
    return chosen


def together(lines: Iterable[MidiPart]) -> Notes:
    """The notes of all the lines, on one clock."""
    return Notes.joined([line.notes for line in lines])


def _lines(tracks: dict[int, list[Event]], division: int, independent: bool) -> list[MidiPart]:
    """The lines of tracks that play at once.

    A track without notes on a channel lends its pedal and bend to those with notes there. Tracks
    with notes keep theirs apart, as sequencers often put every instrument on channel 1.
    """
    seconds = _clock(tracks.values(), division)
    parts: dict[tuple[int, bytes, int], list[Event]] = {}
    controls: dict[tuple[bytes, int], list[Event]] = defaultdict(list)
    for number, track in tracks.items():
        port = _meta(track, _PORT) or b"\0"
        for channel, events in _by_channel(track):
            if any(map(is_strike, events)):
                parts[number, port, channel] = events
            else:
                controls[port, channel] += [e for e in events if e.status & 0xF0 in (BEND, CONTROL)]
    lines = []
    for (number, port, channel), events in parts.items():
        merged = sorted(controls[port, channel] + events, key=lambda event: event.tick)
        last_tick = max(tracks[number][-1].tick, merged[-1].tick)
        notes = _notes(merged, last_tick, drums=channel == _DRUM_CHANNEL).retimed(seconds)
        lines.append(MidiPart(number, channel, _name(tracks[number]), notes, independent))
    return lines


def _by_channel(track: list[Event]) -> list[tuple[int, list[Event]]]:
    channels = defaultdict(list)
    for event in track:
        if event.status != META:
            channels[(event.status & 0x0F) + 1].append(event)
    return sorted(channels.items())


def _notes(events: Sequence[Event], last_tick: int, *, drums: bool) -> Notes:
    """One channel's notes, in ticks. A drum's key names its instrument, so it is never bent."""
    starts, stops, keys = np.array(played_notes(events, last_tick), float).T
    ticks, semitones = np.array(list(bend_steps(() if drums else events).items())).T
    firsts: Array = np.asarray(np.searchsorted(ticks, starts, "right"))
    lasts: Array = np.asarray(np.searchsorted(ticks, stops, "left"))
    at_onset = semitones[firsts - 1]
    bends = {}
    for index in np.flatnonzero(lasts > firsts).tolist():
        during = slice(firsts[index], lasts[index])
        if (change := semitones[during] - at_onset[index]).any():
            bends[index] = Bend(ticks[during], change)
    return Notes(starts, stops, key_hertz(keys + at_onset), np.full(len(keys), drums), bends)


def _clock(tracks: Iterable[list[Event]], division: int) -> Callable[[Array], Array]:
    """The map from ticks to seconds, through every change of tempo in any of the tracks."""
    if division < 0:
        frames = -(division >> 8)
        rate = 30_000 / 1001 if frames == 29 else frames
        return lambda ticks: ticks / (rate * (division & 0xFF))
    beat_us = {0: _DEFAULT_BEAT_US}
    for event in (event for track in tracks for event in track if event.status == META):
        if event.data[0] == _TEMPO and len(event.data) >= 4 and any(event.data[1:4]):
            beat_us[event.tick] = int.from_bytes(event.data[1:4])
    changes, tempos = np.array([*sorted(beat_us.items()), (2**52, 0)], float).T
    elapsed = np.concatenate([[0], np.cumsum(np.diff(changes) * tempos[:-1])]) / 1e6 / division
    return lambda ticks: np.interp(ticks, changes, elapsed)


def _meta(track: list[Event], kind: int) -> bytes:
    """The content of the track's first meta event of this kind that has any."""
    contents = (e.data[1:] for e in track if e.status == META and e.data[0] == kind)
    return next(filter(None, contents), b"")


def _name(track: list[Event]) -> str:
    """Decode a name. MIDI names no encoding, so a byte that is not UTF-8 becomes U+FFFD."""
    name = _meta(track, _TRACK_NAME) or _meta(track, _INSTRUMENT_NAME)
    text = name.decode("utf-8-sig", "replace")
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())[:100]
