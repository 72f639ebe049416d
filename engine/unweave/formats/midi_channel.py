"""What the messages of one MIDI channel play: its notes and its pitch bend, in ticks."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from unweave.formats.midi_events import Event

NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
BEND = 0xE0

_PEDAL = 64
_ALL_SOUND_OFF = 120
_RESET = 121
_ALL_NOTES_OFF = 123
"""The controller that ends all notes. The changes of mode above it do so too."""
_DATA_ENTRY = {6: 0, 38: 1}
_REGISTERED = {101: 0, 100: 1}
"""Controllers, and whether each sets the coarse (0) or the fine (1) byte."""
_UNREGISTERED = (98, 99)
_BEND_RANGE = (0, 0)
_FINE_TUNING = (0, 1)
_COARSE_TUNING = (0, 2)


def is_strike(event: Event) -> bool:
    """Whether an event starts a note. A note-on of no velocity ends one."""
    return event.status & 0xF0 == NOTE_ON and event.data[1] > 0


def played_notes(events: Sequence[Event], last_tick: int) -> list[tuple[int, int, int]]:
    """The start, stop and key of each note. One that is never released ends at ``last_tick``."""
    keyboard = _Keyboard(events)
    for event in events:
        if is_strike(event):
            keyboard.strike(event.data[0], event.tick)
        elif event.status & 0xF0 in (NOTE_ON, NOTE_OFF):
            keyboard.release(event.data[0], event.tick)
        elif event.status & 0xF0 == CONTROL:
            keyboard.control(event.data[0], event.data[1], event.tick)
    keyboard.control(_ALL_SOUND_OFF, 0, last_tick)
    return sorted(keyboard.notes)


class _Keyboard:
    """The keys that are down. A release ends its key's oldest note, so repeats may overlap.

    Where a key has fewer releases than strikes, that would leave notes hanging, and so a strike
    ends the note before it.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self.notes: list[tuple[int, int, int]] = []
        self._down: dict[int, list[int]] = defaultdict(list)
        self._sustained: dict[int, list[int]] = defaultdict(list)
        self._pedal = False
        self._restruck_at: dict[int, int] = {}
        self._stray_release_at: dict[int, int] = {}
        self._unreleased: Counter[int] = Counter()
        for event in events:
            if event.status & 0xF0 in (NOTE_ON, NOTE_OFF):
                self._unreleased[event.data[0]] += 1 if is_strike(event) else -1

    def strike(self, key: int, tick: int) -> None:
        self._end(self._sustained, key, tick)
        if self._unreleased[key] > 0 and self._down[key]:
            self._end(self._down, key, tick)
            self._restruck_at[key] = tick
        self._down[key].append(tick)
        if self._stray_release_at.pop(key, None) == tick and self._unreleased[key] == 0:
            self.release(key, tick)  # a note of no length, written with its release first

    def release(self, key: int, tick: int) -> None:
        if self._restruck_at.pop(key, None) == tick:
            return
        if not self._down[key]:
            self._stray_release_at[key] = tick
        elif self._pedal:
            self._sustained[key].append(self._down[key].pop(0))
        else:
            self.notes.append((self._down[key].pop(0), tick, key))

    def control(self, controller: int, value: int, tick: int) -> None:
        if controller in (_PEDAL, _RESET):
            self._pedal = controller == _PEDAL and value >= 64
        if controller == _ALL_SOUND_OFF or controller >= _ALL_NOTES_OFF:
            for key, starts in self._down.items():
                # Sequencers send this on the tick where the next notes begin, in any order
                fresh = [
                    start for start in starts if start == tick and controller != _ALL_SOUND_OFF
                ]
                self._sustained[key] += starts[: len(starts) - len(fresh)]
                starts[:] = fresh
        if not self._pedal or controller == _ALL_SOUND_OFF:
            for key in list(self._sustained):
                self._end(self._sustained, key, tick)

    def _end(self, sounding: dict[int, list[int]], key: int, tick: int) -> None:
        self.notes += [(start, tick, key) for start in sounding.pop(key, ())]


def bend_steps(events: Sequence[Event]) -> dict[int, float]:
    """The semitones that the wheel and the channel's tuning add from each tick on."""
    parameters = {_BEND_RANGE: [2, 0], _FINE_TUNING: [64, 0], _COARSE_TUNING: [64, 0]}
    selected = [127, 127]
    wheel = 0.0
    steps = {0: 0.0}
    for event in events:
        if event.status & 0xF0 == BEND:
            wheel = (event.data[1] << 7 | event.data[0]) / 8192 - 1
        elif event.status & 0xF0 != CONTROL:
            continue
        elif (controller := event.data[0]) in _REGISTERED:
            selected[_REGISTERED[controller]] = event.data[1]
        elif controller in _UNREGISTERED or controller == _RESET:
            selected = [127, 127]
            wheel = 0.0 if controller == _RESET else wheel
        elif controller in _DATA_ENTRY and (value := parameters.get((selected[0], selected[1]))):
            value[_DATA_ENTRY[controller]] = event.data[1]
        else:
            continue
        semitones, cents = parameters[_BEND_RANGE]
        coarse, fine = parameters[_FINE_TUNING]
        tuning = parameters[_COARSE_TUNING][0] - 64 + (coarse << 7 | fine) / 8192 - 1
        steps[event.tick] = wheel * (semitones + cents / 100) + tuning
    return steps
