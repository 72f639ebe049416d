"""Playing notes on the recorded notes and hits of the corpus."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from scripts.synth import Note
from scripts.training.corpus.banks import FRAME_S, HOP, LENGTH, RATE, Corpus
from scripts.training.mixing.songs import DRUMS
from unweave.arrays import Array
from unweave.runtime.kernels import kernel

Instrument = dict[int, list[Array]]
"""The takes of each recorded note, by its MIDI key."""
_RINGING = RATE
"""How far a section's last notes may sound on after it."""


@cache
def instruments(corpus: Corpus, bank: str) -> list[Instrument]:
    """Those of a bank whose clips are named `instrument/key`."""
    by_name: dict[str, Instrument] = defaultdict(lambda: defaultdict(list))
    for clip in corpus.clips(bank):
        name, _, key = clip.name.rpartition("/")
        by_name[name][int(key)].append(clip.samples[:, 0] / np.abs(clip.samples).max())
    return list(by_name.values())


class Played(NamedTuple):
    """A note as it came out."""

    start_s: float
    keys: Array
    """Its pitch in MIDI keys, every `FRAME_S` for as long as it is held."""

    @property
    def stop_s(self) -> float:
        return self.start_s + len(self.keys) * FRAME_S


class Sounded(NamedTuple):
    """A recorded note, with a speed and a gain for each `HOP`."""

    take: Array
    speeds: Array
    gains: Array


class Player:
    """One instrument, and one way of playing it. The ``expression`` runs from 0 to 1, and ``slurs``
    is the probability that a note has no attack."""

    def __init__(
        self,
        instrument: Instrument,
        random: np.random.Generator,
        expression: float = 0,
        *,
        slurs: float | None = None,
    ) -> None:
        self._instrument = instrument
        self._random = random
        self._expression = expression
        self._slurs = slurs
        self._is_exact = not expression and random.random() < 0.25
        self._release_s = np.exp(random.uniform(np.log(0.02), np.log(0.2)))
        self._shift = random.normal(0, 1.5)
        """Notes are taken from so many semitones higher, which changes the timbre."""

    def play(self, notes: Iterable[Note], tuning: float) -> Array:
        return rendered(self.perform(notes, tuning))

    def perform(self, notes: Iterable[Note], tuning: float) -> list[tuple[Played, Sounded]]:
        """The notes, with a player's errors of time, force and pitch."""
        performed = []
        spread = np.array([0.008, 8, 0.04 + 0.06 * self._expression]) * (not self._is_exact)
        for note in notes:
            late_s, harder, sharp = self._random.normal(0, spread)
            key = min(self._instrument, key=lambda key: abs(key - note.key - self._shift))
            takes = self._instrument[key]
            take = takes[0 if self._is_exact else self._random.integers(len(takes))]
            time = np.arange(0, note.length_s + self._release_s + FRAME_S, FRAME_S)
            semitones = np.full(len(time), note.key + tuning + sharp - key)
            gains = np.clip(1 - (time - note.length_s) / self._release_s, 0, 1) ** 2
            if self._expression:
                self._express(time, semitones, gains)
            if self._slurs is not None:
                take = self._phrase(take, time, semitones, gains)
                late_s *= 2.5
            gains *= ((note.velocity + harder) / 127) ** 2
            speeds = 2 ** (semitones / 12)
            held = min(note.length_s / FRAME_S + 2, 0.9 * len(take) / HOP / speeds[0])
            played = Played(max(note.start_s + late_s, 0), key + semitones[: max(int(held), 1)])
            performed.append((played, Sounded(take, speeds, gains)))
        return performed

    def _phrase(self, take: Array, time: Array, semitones: Array, gains: Array) -> Array:
        """Let a note's pitch and level wander, in place, and perhaps slur it. Returns its take."""
        random = self._random
        knots = np.arange(0, time[-1] + 0.15, 0.15)
        drift, wobble = (np.interp(time, knots, random.normal(0, 1, len(knots))) for _ in range(2))
        semitones += 0.06 * self._expression * drift
        gains *= np.exp(0.15 * wobble)
        if random.random() > (self._slurs or 0) or len(take) < RATE:
            return take
        gains *= np.minimum(time / random.uniform(0.02, 0.07), 1)
        return take[int(random.uniform(0.08, 0.3) * RATE) :]

    def _express(self, time: Array, semitones: Array, gains: Array) -> None:
        """Give a note vibrato, a swell and at times a bend. In place."""
        random, amount = self._random, self._expression
        vibrato = np.sin(2 * np.pi * random.uniform(4.5, 7) * time) * np.minimum(time / 0.3, 1)
        semitones += 0.35 * amount**3 * vibrato
        if random.random() < 0.3 * amount**3:
            semitones -= random.choice([-1, 1, 2]) * np.exp(-time / random.uniform(0.03, 0.15))
        swell = random.normal(0, 0.4 * amount, 3)
        gains *= np.exp(np.interp(time, np.linspace(0, time[-1], 3), swell))


def rendered(performed: Iterable[tuple[Played, Sounded]]) -> Array:
    """``(LENGTH + _RINGING,)`` samples."""
    samples = np.zeros(LENGTH + _RINGING, np.float32)
    for played, sounded in performed:
        _add_note(samples[round(played.start_s * RATE) :], *sounded)
    return samples


class Drummer:
    """A kit of drums that are each drawn by themselves, tuned, damped and placed."""

    def __init__(self, corpus: Corpus, random: np.random.Generator) -> None:
        choices = [instruments(corpus, bank) for bank in DRUMS]
        self._players = [Player(each[random.integers(len(each))], random) for each in choices]
        self._tunings = random.normal(0, 1.5, len(DRUMS))
        self._damping = np.minimum(random.lognormal(0, 0.8, len(DRUMS)), 1)
        pans = random.uniform(-1, 1, len(DRUMS)) * random.uniform(0, 0.9)
        pans[:2] *= 0.1
        levels = random.lognormal(0, 0.4, (len(DRUMS), 1))
        self._gains = (levels * np.stack([1 - pans, 1 + pans], axis=1)).astype(np.float32)

    def play(self, notes: Iterable[Note]) -> Array:
        """``(LENGTH + _RINGING, 2)`` samples."""
        hits = defaultdict(list)
        for note in notes:
            length_s = note.length_s * self._damping[note.key]
            hits[note.key].append(note._replace(key=0, length_s=length_s))
        tracks = [self._players[drum].play(hits[drum], self._tunings[drum]) for drum in hits]
        return np.asarray(np.stack(tracks).T @ self._gains[list(hits)])


@kernel
def _add_note(samples: Array, sound: Array, speeds: Array, gains: Array) -> None:
    """Add the sound, read by cubic interpolation at a speed and a gain for each `HOP`."""
    place = 1.0
    for frame in range(min(len(speeds) - 1, len(samples) // HOP)):
        if place + HOP * speeds[frame] + 3 > len(sound):
            return
        slope = (gains[frame + 1] - gains[frame]) / HOP
        for step in range(HOP):
            at = int(place)
            part = place - at
            before, here, following, after = sound[at - 1], sound[at], sound[at + 1], sound[at + 2]
            cubic = 3 * (here - following) + after - before
            square = 2 * before - 5 * here + 4 * following - after
            value = here + part * (following - before + part * (square + part * cubic)) / 2
            samples[frame * HOP + step] += value * (gains[frame] + slope * step)
            place += speeds[frame]
