"""Random music of which every note is known."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.signal
import soxr

from scripts.synth import Note
from scripts.training.corpus.banks import FRAME_S, FRAMES, HOP, LENGTH, RATE, Corpus
from scripts.training.mixing.band import BANKS, overdriven
from scripts.training.mixing.sampler import Drummer, Played, Player, instruments, rendered
from scripts.training.mixing.songs import Section
from scripts.training.mixing.synthetic import log_uniform
from unweave.arrays import Array, padded

SCENES = {"ensemble": 0.46, "band": 0.3, "choir": 0.06, "solo": 0.1, "duo": 0.07, "noise": 0.01}
"""The probability of each."""
_CENTRES = np.array([72, 65, 59, 50, 41])
"""The keys around which the parts of an ensemble play, from the top."""
_RHYTHMS: tuple[list[float], ...] = (
    [1],
    [1, 1, 1, 2],
    [1, 1, 1, 2, 0.5, 0.5],
    [0.5, 0.5, 1],
    [0.25, 0.5, 0.5, 1, 2],
)
"""Note lengths in beats, from a chorale to a fugue."""
_SINGERS = {"recorded voice": 0.45, "vocoded voice": 0.45, "voice": 0.1}
_SHORTEST_SUNG_FRAMES = 5


@dataclass(frozen=True, eq=False)
class Track:
    """One player. A singer's "note" is a whole phrase between two breaths."""

    kind: str
    samples: Array
    """``(LENGTH,)``."""
    notes: list[Played]


class Recital:
    """One section of a piece, and its room."""

    def __init__(self, corpus: Corpus, random: np.random.Generator) -> None:
        self._corpus = corpus
        self._random = random
        self._section = self._new_section()

    def tracks(self, scene: str) -> list[Track]:
        """Each has its own colour and level."""
        random = self._random
        spread_db = random.choice([2, 3, 5])
        tracks = self._cast(scene)
        levels_db = random.normal([2.0 * (track.kind == "voice") for track in tracks], spread_db)
        return [
            replace(track, samples=self._coloured(track.samples, level_db))
            for track, level_db in zip(tracks, levels_db, strict=True)
        ]

    def response(self) -> Array:
        """The impulse response of the room, if there is one."""
        random = self._random
        if random.random() < 0.3:
            return np.ones(1, np.float32)
        if random.random() < 0.5:
            tail = self._corpus.any_clip("rooms", random).samples[:RATE, 0]
        else:
            decay = np.exp(-6.9 * np.arange(RATE) / RATE / random.uniform(0.2, 1.8))
            tail = (random.standard_normal(RATE) * decay).astype(np.float32)
        response = tail * np.float32(log_uniform(random, 0.08, 1.2) / np.linalg.norm(tail))
        response[0] += 1
        return response

    def _cast(self, scene: str) -> list[Track]:
        random = self._random
        if scene == "ensemble":
            count = random.choice([2, 3, 4, 4, 4, 4, 5])
            may_share_a_register = random.random() < 0.2
            choices = _CENTRES[: max(count, 4)]
            centres = np.sort(random.choice(choices, count, replace=may_share_a_register))[::-1]
            centres += round(random.normal(0, 3))
            style = random.choice(len(_RHYTHMS), p=[0.2, 0.25, 0.3, 0.15, 0.1])
            reach = int(random.choice([4, 5, 8]))
            return [self._line(centre, _RHYTHMS[style], reach) for centre in centres.tolist()]
        if scene == "choir":
            return [self._singer() for _ in range(random.integers(2, 5))]
        if scene == "noise":
            return [self._drums(), self._noise()]
        makers = {"voice": self._singer, "lead": self._lead, "chords": self._chords}
        if scene == "solo":
            name = random.choice(["voice", "voice", "lead", "chords", "bass"])
            return [makers.get(name, self._bass)(), *[self._noise()] * (random.random() < 0.4)]
        if scene == "duo":
            return [makers[random.choice(list(makers))](), self._chords()]
        odds = ((self._singer, 0.8), (self._bass, 0.9), (self._drums, 0.85), (self._chords, 1))
        more = ((self._chords, 0.35), (self._lead, 0.3))
        return [make() for make, chance in odds + more if random.random() < chance]

    def _new_section(self, sung: Array | None = None) -> Section:
        section = Section(self._random, 60 / self._random.uniform(55, 165), sung)
        if sung is None and self._random.random() < 0.3:
            section.tuning = self._random.uniform(-0.5, 0.5)
        return section

    def _line(self, centre: int, lengths: list[float], reach: int = 8) -> Track:
        random = self._random
        bank = self._corpus.choose(BANKS["alto" if random.random() < 0.9 else "lead"], random)
        every = instruments(self._corpus, bank)
        choices = [each for each in every if min(each) + 3 <= centre <= max(each)] or every
        instrument = choices[random.integers(len(choices))]
        player = Player(instrument, random, random.random(), slurs=random.uniform(-0.3, 1.2))
        legato = random.choice([1.03, 1.03, 1, 0.9, 0.6])
        notes = self._section.line(centre, lengths, random.choice([0, 0, 0.03, 0.12]), reach)
        return self._played("line", player, [_lengthened(each, legato) for each in notes])

    def _lead(self) -> Track:
        return self._line(int(self._random.integers(52, 86)), _RHYTHMS[-1])

    def _bass(self) -> Track:
        return self._played("bass", self._player("bass"), list(self._section.bass()))

    def _chords(self) -> Track:
        random = self._random
        part = str(random.choice(["guitar", "keys"]))
        is_driven = part == "guitar" and random.random() < 0.35
        notes = self._section.riff if is_driven and random.random() < 0.7 else self._section.chords
        track = self._played("chords", self._player(part), list(notes()))
        return replace(track, samples=overdriven(track.samples, random)) if is_driven else track

    def _player(self, part: str) -> Player:
        choices = instruments(self._corpus, self._corpus.choose(BANKS[part], self._random))
        return Player(choices[self._random.integers(len(choices))], self._random)

    def _played(self, kind: str, player: Player, notes: list[Note]) -> Track:
        played = player.perform(notes, self._section.tuning)
        return Track(kind, rendered(played)[:LENGTH], [note for note, _ in played])

    def _singer(self) -> Track:
        """A recorded or vocoded one, higher or lower. Those who play after it take its key."""
        random = self._random
        clip = self._corpus.any_clip(self._corpus.choose(_SINGERS, random), random)
        speed = 2 ** random.uniform(-0.3, 0.5)
        frames = random.integers(len(clip.pitch)) + np.arange(round(FRAMES * speed) + 1)
        frames %= len(clip.pitch)
        samples = clip.samples[:, 0].reshape(-1, HOP)[frames].ravel()
        samples = padded(soxr.resample(samples, RATE * speed, RATE, "LQ"), 0, LENGTH)
        hertz = speed * clip.pitch[frames[(np.arange(FRAMES) * speed).astype(int)]]
        self._section = self._new_section(hertz)
        phrases = np.flatnonzero(np.diff(np.pad(hertz > 0, 1))).reshape(-1, 2)
        notes = [
            Played(start * FRAME_S, 69 + 12 * np.log2(hertz[start:stop] / 440))
            for start, stop in phrases.tolist()
            if stop - start >= _SHORTEST_SUNG_FRAMES
        ]
        return Track("voice", samples, notes)

    def _drums(self) -> Track:
        samples = Drummer(self._corpus, self._random).play(self._section.drums())
        return Track("drums", samples[:LENGTH, 0], [])

    def _noise(self) -> Track:
        pole = np.array([1, -self._random.uniform(0, 0.995)], np.float32)
        noise = self._random.standard_normal(LENGTH, np.float32)
        return Track("noise", scipy.signal.lfilter(np.ones(1, np.float32), pole, noise), [])

    def _coloured(self, samples: Array, level_db: float) -> Array:
        """Through a low cut, and mixed with a resonance that may add or take away."""
        random = self._random
        cut = scipy.signal.lfilter([1, -1], [1, -1 + log_uniform(random, 0.002, 0.08)], samples)
        resonance = scipy.signal.iirpeak(log_uniform(random, 200, 5000), 1, fs=RATE)
        coloured = cut + random.uniform(-0.8, 2.5) * scipy.signal.lfilter(*resonance, cut)
        gain = 10 ** (level_db / 20) / (coloured[::7].std() + 1e-9)
        return np.asarray(coloured * gain, np.float32)


def _lengthened(note: Note, factor: float) -> Note:
    return note._replace(length_s=note.length_s * factor)
