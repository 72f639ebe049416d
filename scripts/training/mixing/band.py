"""A band that plays random sections of one song, each player on one instrument throughout."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import scipy.signal

from scripts.synth import Note
from scripts.training.corpus.banks import FRAMES, LENGTH, RATE, Corpus
from scripts.training.mixing.sampler import Drummer, Player, instruments
from scripts.training.mixing.songs import Section
from scripts.training.mixing.synthetic import log_uniform
from unweave.arrays import Array

_REGISTERS = {"soprano": 71, "alto": 64, "tenor": 58, "low": 49}
"""The key around which each part of an ensemble plays."""
_LINES = {"rendered lines": 0.35, "sampled lines": 0.65}
_GUITARS = {"rendered guitar": 0.3, "sampled guitar": 0.7}
_KEYS = {"rendered keys": 0.3, "sampled keys": 0.25, "rendered pads": 0.2, "synthesised pads": 0.25}
BANKS = {
    "bass": {"rendered bass": 0.27, "sampled bass": 0.55, "synthesised bass": 0.18},
    "guitar": _GUITARS,
    "keys": _KEYS,
    "lead": _GUITARS | {bank: odds / 2 for bank, odds in (_KEYS | _LINES).items()},
    **dict.fromkeys(_REGISTERS, _LINES),
}
"""The odds of each bank of notes for a part."""
_OVERDRIVEN = {"guitar": 0.55, "lead": 0.45}
"""The probability that a guitar goes through an overdriven amplifier."""
_DOUBLE_TRACKED = {"guitar": 0.35, "keys": 0.15}
"""The probability of two takes, one on each side."""


class Band:
    def __init__(self, corpus: Corpus, random: np.random.Generator, sung: Sequence[Array]) -> None:
        """There is a section for each of the ``sung`` pitch tracks, in a key that suits it."""
        self._corpus = corpus
        self._random = random
        beat_s = 60 / random.uniform(65, 175)
        self._sections = [Section(random, beat_s, hertz) for hertz in sung]

    def play(self, part: str) -> tuple[Array, Array]:
        """``(length, channels)`` samples, and hertz for each frame if it plays one line."""
        random = self._random
        no_pitch = np.zeros(len(self._sections) * FRAMES)
        if part == "drums":
            drummer = Drummer(self._corpus, random)
            return _joined([drummer.play(each.drums()) for each in self._sections]), no_pitch
        bank = self._corpus.choose(BANKS[part], random)
        is_driven = bank in _GUITARS and random.random() < _OVERDRIVEN[part]
        centre = _REGISTERS.get(part, int(random.integers(60, 76)))
        scores = [list(self._composer(part, centre, is_driven)(each)) for each in self._sections]
        player = self._player(part, bank, centre)
        played = list(zip(self._sections, scores, strict=True))
        takes = [
            _joined([player.play(score, each.tuning + 0.07 * take) for each, score in played])
            for take in range(1 + (random.random() < _DOUBLE_TRACKED.get(part, 0)))
        ]
        samples = np.stack(takes, axis=1)
        if is_driven:
            samples = overdriven(samples, random)
        if part in ("guitar", "keys"):
            return samples, no_pitch
        return samples, np.concatenate([each.pitch_of(score) for each, score in played])

    def _composer(
        self, part: str, centre: int, is_driven: bool
    ) -> Callable[[Section], Iterable[Note]]:
        if part in _REGISTERS:
            return lambda section: section.line(centre, [1, 1, 1, 2, 0.5], rests=0.03)
        if part == "lead":
            return lambda section: section.line(centre, [0.25, 0.5, 0.5, 1, 2], rests=0.1)
        if is_driven and self._random.random() < 0.6:
            return Section.riff
        return Section.bass if part == "bass" else Section.chords

    def _player(self, part: str, bank: str, centre: int) -> Player:
        """A line goes to an instrument that reaches its register, if there is one."""
        random = self._random
        choices = instruments(self._corpus, bank)
        is_a_line = part == "lead" or part in _REGISTERS
        if is_a_line:
            choices = [each for each in choices if min(each) + 3 <= centre <= max(each)] or choices
        return Player(choices[random.integers(len(choices))], random, is_a_line * random.random())


def _joined(sections: list[Array]) -> Array:
    """Each rings on into the next."""
    samples = np.concatenate([each[:LENGTH] for each in sections])
    for number, each in enumerate(sections[:-1], 1):
        samples[number * LENGTH :][: len(each) - LENGTH] += each[LENGTH:]
    return samples


def overdriven(samples: Array, random: np.random.Generator) -> Array:
    """Through a guitar amplifier: less bass, uneven clipping, and a loudspeaker."""
    before = scipy.signal.butter(1, log_uniform(random, 100, 900), "high", fs=RATE, output="sos")
    edges = (random.uniform(50, 120), random.uniform(3000, 6500))
    after = scipy.signal.butter(2, edges, "band", fs=RATE, output="sos")
    samples = scipy.signal.sosfilt(before.astype(np.float32), samples, axis=0)
    samples *= log_uniform(random, 1, 40) / (samples[::7].std() + 1e-9)
    bias = np.float32(random.uniform(0, 0.5))
    clipped = np.tanh(samples + bias) - np.tanh(bias)
    return np.asarray(scipy.signal.sosfilt(after.astype(np.float32), clipped, axis=0))
