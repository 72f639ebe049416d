"""Which parts play in a random scene, and the dry sound of each."""

from dataclasses import dataclass

import numpy as np
import scipy.signal
import soxr

from scripts.training.corpus.banks import FRAMES, HOP, LENGTH, RATE, Clip, Corpus
from scripts.training.mixing.synthetic import log_uniform
from unweave.arrays import Array, padded

SPLICE = 80 * 1536
"""The sample at which a mixture may jump to another section of its song: 80 frames in."""
_PLAYERS = ["guitar", "guitar", "keys", "keys", "lead", "alto"]
_ENSEMBLE = ["soprano", "alto", "tenor", "low"]
_SOLOISTS = ["voice"] * 6 + ["speech", "guitar", "keys", "backing"]
_ORIGINS = {
    "voice": {
        "recorded voice": 0.35,
        "vocoded voice": 0.3,
        "recorded speech": 0.1,
        "voice": 0.05,
        "records": 0.2,
    },
    "speech": {"recorded speech": 0.4, "vocoded speech": 0.3, "speech": 0.3},
    "narrowband speech": {"recorded speech": 0.8, "spoken phrases": 0.05, "speech": 0.15},
    "drums": {
        "drums": 0.3,
        "acoustic drums": 0.3,
        "sampled drums": 0.2,
        "drum loops": 0.05,
        "records": 0.15,
    },
    "bass": {"bass": 0.45, "sampled bass": 0.45, "records": 0.1},
    "guitar": {"guitar": 0.3, "sampled guitar": 0.42, "records": 0.28},
    "keys": {"keys": 0.45, "sampled keys": 0.35, "records": 0.2},
    "lead": {"lead": 0.45, "sampled lead": 0.47, "recorded lead": 0.08},
    **{name: {name: 0.4, f"sampled {name}": 0.6} for name in _ENSEMBLE},
    "noise": {"everyday": 0.75, "synthetic": 0.25},
}
"""The odds of each bank for a part. Any other part has only the bank of its name."""
_KINDS = {"speech": "voice"} | {n: n for n in ("voice", "bass", "drums", "noise", "backing")}
_DISTORTED = {"guitar": 0.35, "lead": 0.35, "bass": 0.3, "drums": 0.4}
_OTHERS_DISTORTED = 0.1
"""The probability that a part is overdriven."""
_AUDIBLE = 0.1
"""A record's part plays in an excerpt if its level there is this share of its level overall."""


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    samples: Array
    """``(LENGTH, channels)``. Two channels are those of a produced record."""
    pitch: Array
    """``(FRAMES,)`` hertz, and zero where there is none or it is not known."""

    @property
    def kind(self) -> str:
        """The network's class for it, or `backing`, which is of several."""
        return _KINDS.get(self.name, "pitched")


class Arrangement:
    """One mixture's song and players."""

    def __init__(self, corpus: Corpus, random: np.random.Generator, *, narrowband: bool) -> None:
        self._corpus = corpus
        self._records = [corpus.clips(bank) for bank in corpus.banks if bank.startswith("record ")]
        self._random = random
        self._narrowband = narrowband
        self._song = int(random.integers(len(corpus.clips("bass"))))
        self._speed = 2 ** random.uniform(-0.25, 0.15)
        self.is_spliced = random.random() < 0.5
        """Whether it jumps at `SPLICE` to a section where other parts play, at other levels."""

    def parts(self, scene: str) -> list[Part]:
        """At least two, unless the scene is `alone`. A name may stand twice."""
        random = self._random
        if scene == "alone":
            return self._played([str(random.choice(_SOLOISTS))])
        if scene == "record":
            parts = self._record_parts()
            if random.random() < 0.15:
                parts += self._played([str(random.choice(_PLAYERS))])
            if random.random() < 0.55 and all(part.name != "voice" for part in parts):
                parts[:0] = self._played(["voice"])
        elif scene == "speech" and random.random() < 0.3:
            music = [part for part in self._record_parts() if part.name != "voice"]
            parts = self._played(["speech"]) + music
        else:
            parts = self._played(self._names(scene))
        return parts + self._played(["noise", "keys"][len(parts) :])

    def _names(self, scene: str) -> list[str]:
        random = self._random
        players = [str(player) for player in random.choice(_PLAYERS, random.integers(1, 4))]
        band = [name for name in ("bass", "drums") if random.random() < 0.85] + players
        if scene in ("band", "panned"):
            names = ["voice", *band] if random.random() < 0.85 else band
            names += ["voice"] * (names[0] == "voice" and random.random() < 0.1)
            return names[:4] if scene == "panned" else names
        if scene == "speech":
            music = band if random.random() < 0.7 else []
            return ["speech", *music, *["noise"] * (random.random() < 0.35)]
        if scene == "ensemble":
            count = random.choice([2, 3, 4, 4, 4])
            may_share_a_register = random.random() < 0.25
            return [str(n) for n in random.choice(_ENSEMBLE, count, replace=may_share_a_register)]
        if random.random() < 0.7:
            return ["speech"] * int(random.integers(2, 4))
        return ["voice", *band][:3]

    def _played(self, names: list[str]) -> list[Part]:
        parts = [self._dry(name, repeated=name in names[:n]) for n, name in enumerate(names)]
        for part in parts:
            self._arrange(part)
        return parts

    def _dry(self, name: str, *, repeated: bool) -> Part:
        """At the song's speed. A part that is ``repeated`` is taken from a random song."""
        random = self._random
        key = "narrowband speech" if name == "speech" and self._narrowband else name
        is_recorded = any(clip.name == name for record in self._records for clip in record)
        made = ["synthetic", *["records"] * is_recorded]
        bank = self._corpus.choose(_ORIGINS.get(key, {name: 1.0}), random, *made)
        if bank == "synthetic":
            return Part(name, self._noise()[:, None], np.zeros(FRAMES))
        if bank == "records":
            return self._part_of_any_record(name)
        clip = self._corpus.any_clip(bank, random)
        follows_the_song = bank in (name, f"sampled {name}") and name not in ("speech", "backing")
        swap_probability = 0.6 if name in ("drums", "voice") else 0.1
        if follows_the_song and not repeated and random.random() > swap_probability:
            clip = self._corpus.clips(bank)[self._song]
        speed = (
            random.uniform(0.88, 1.15)
            if name == "speech"
            else self._speed * 2 ** random.normal(0, 0.006)
        )
        spare_frames = max(len(clip.pitch) - round(FRAMES * speed), 0)
        first = 0 if follows_the_song else int(random.integers(spare_frames + 1))
        samples = clip.samples[first * HOP :][: round(LENGTH * speed)].astype(np.float32)
        if name not in ("speech", "voice") and not follows_the_song:  # a short sound is repeated
            samples = np.resize(samples, (round(LENGTH * speed), samples.shape[1]))
        samples = soxr.resample(samples / (samples.std() + 1e-9), RATE * speed, RATE, "LQ")
        if random.random() < _DISTORTED.get(name, _OTHERS_DISTORTED):
            most_drive = {"guitar": 25, "lead": 6}.get(name, 1.5)
            samples = np.tanh(samples * log_uniform(random, 0.3, most_drive))
        frames = (np.arange(FRAMES) * speed).astype(int)
        pitch = speed * padded(clip.pitch, first, 2 * FRAMES)[frames]
        return Part(name, padded(samples, 0, LENGTH), pitch)

    def _arrange(self, part: Part) -> None:
        """Give a part a pause, and another level in one section, or none. In place."""
        random = self._random
        if random.random() < (0.4 if part.name in ("voice", "speech") else 0.12):
            start = int(random.integers(LENGTH))
            self._scale(part, slice(start, start + int(random.uniform(0.7, 3) * RATE)), 0)
        elif self.is_spliced:
            section = slice(0, SPLICE) if random.random() < 0.3 else slice(SPLICE, LENGTH)
            self._scale(part, section, (random.random() > 0.2) * 10 ** random.normal(0, 0.2))

    @staticmethod
    def _scale(part: Part, span: slice, gain: float) -> None:
        gains = np.ones(LENGTH, np.float32)
        gains[span] = gain
        part.samples[:] *= scipy.signal.lfilter([0.003], [1, -0.997], gains)[:, None]
        if not gain:
            part.pitch[span.start // HOP : span.stop // HOP] = 0

    def _record_parts(self) -> list[Part]:
        """Those that play in an excerpt of a produced song, the voice first; or finished music."""
        if self._random.random() < 0.3:
            return self._played(["backing"])
        record = self._records[self._random.integers(len(self._records))]
        starts = self._starts(record[0])
        parts = [
            self._excerpt(clip, starts) for clip in sorted(record, key=lambda c: c.name != "voice")
        ]
        return [part for part in parts if part]

    def _part_of_any_record(self, name: str) -> Part:
        clips = [clip for record in self._records for clip in record if clip.name == name]
        while True:
            clip = clips[self._random.integers(len(clips))]
            if part := self._excerpt(clip, self._starts(clip)):
                return part

    def _starts(self, clip: Clip) -> tuple[int, int]:
        """The first sample of a record in each section."""
        first, second = self._random.integers(
            max(len(clip.samples) - 2 * LENGTH, 1), size=2
        ).tolist()
        return first, second if self.is_spliced else first + round(SPLICE * self._speed)

    def _excerpt(self, clip: Clip, starts: tuple[int, int]) -> Part | None:
        """A record's part, or None if it does not play there."""
        splice = round(SPLICE * self._speed)
        lengths = (splice, round(LENGTH * self._speed) - splice)
        pieces = [padded(clip.samples, *section) for section in zip(starts, lengths, strict=True)]
        samples = np.concatenate(pieces).astype(np.float32)
        if samples.std() < _AUDIBLE * clip.samples[::49999].std(dtype=np.float32):
            return None
        samples = soxr.resample(samples, RATE * self._speed, RATE, "LQ")
        return Part(clip.name, padded(samples, 0, LENGTH), np.zeros(FRAMES))

    def _noise(self) -> Array:
        """``(LENGTH,)`` low-passed noise that swells and fades, sometimes with a hum."""
        random = self._random
        time = np.arange(LENGTH) / RATE
        log_levels = random.normal(0, random.uniform(0, 0.7), 12)
        swell = np.exp(np.interp(time, np.linspace(0, 8, 12), log_levels))
        pole = random.uniform(0.3, 0.995)
        noise = scipy.signal.lfilter([1], [1, -pole], random.standard_normal(LENGTH))
        samples: Array = noise / noise.std() * swell
        hum_hz = random.uniform(45, 130)
        if random.random() < 0.3:
            samples += np.tanh(4 * np.sin(2 * np.pi * hum_hz * time) + 1)
        return samples
