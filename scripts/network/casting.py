"""Which parts play in a random scene, and the dry sound of each."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.signal
import soxr

from scripts.network.stems import LENGTH, RATE, SONGS
from scripts.network.voices import FRAME_S, FRAMES
from unweave.arrays import Array, padded

SPLICE = 80 * 1536
"""The sample at which a mixture may jump to another section of its song: 80 frames in."""
_PLAYERS = ["guitar", "guitar", "keys", "keys", "lead", "alto"]
_ENSEMBLE = ["soprano", "alto", "tenor", "low"]
_ORIGINS = {
    "voice": {"recorded voice": 0.5, "vocoded voice": 0.2, "voice": 0.08, "records": 0.22},
    "speech": {"recorded speech": 0.4, "vocoded speech": 0.3, "speech": 0.3},
    "narrowband speech": {"recorded speech": 0.85, "speech": 0.15},
    "drums": {"drums": 0.55, "recorded drums": 0.3, "records": 0.15},
    "bass": {"bass": 0.93, "records": 0.07},
    "guitar": {"guitar": 0.72, "records": 0.28},
    "keys": {"keys": 0.85, "records": 0.15},
    "lead": {"lead": 0.88, "recorded lead": 0.12},
    "noise": {"recorded noise": 0.75, "synthetic": 0.25},
}
"""For a part, the probability of each bank of stems. Any other has only the bank of its name."""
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


@cache
def _stored(path: Path) -> Array:
    return np.load(path, mmap_mode="r")


@cache
def _record(folder: Path) -> dict[str, list[Array]]:
    """The stems of each part of a produced song."""
    parts: dict[str, list[Array]] = {}
    for file in sorted(folder.iterdir()):
        parts.setdefault(file.stem.split()[0], []).append(_stored(file))
    return parts


@cache
def _level(folder: Path, part: str) -> float:
    sampled = [stem[::97].astype(np.float32) for stem in _record(folder)[part]]
    return float(np.sqrt(sum(np.square(samples).mean() for samples in sampled)))


class Casting:
    """One mixture's song and players. The stems are read from ``folder``."""

    def __init__(self, folder: Path, random: np.random.Generator, *, narrowband: bool) -> None:
        self._folder = folder
        self._records = sorted((folder / "records").iterdir())
        self._random = random
        self._narrowband = narrowband
        self._song = int(random.integers(SONGS))
        self._speed = 2 ** random.uniform(-0.25, 0.15)
        self.is_spliced = random.random() < 0.5
        """Whether it jumps at `SPLICE` to a section where other parts play, at other levels."""

    def parts(self, scene: str) -> list[Part]:
        """At least two. A name may stand twice."""
        random = self._random
        if scene == "record":
            parts = self._record_parts()
            if random.random() < 0.55 and all(part.name != "voice" for part in parts):
                parts[:0] = self._cast(["voice"])
        elif scene == "speech" and random.random() < 0.3:
            music = [part for part in self._record_parts() if part.name != "voice"]
            parts = self._cast(["speech"]) + music
        else:
            parts = self._cast(self._names(scene))
        return parts + self._cast(["noise", "keys"][len(parts) :])

    def _names(self, scene: str) -> list[str]:
        random = self._random
        players = [str(player) for player in random.choice(_PLAYERS, random.integers(1, 4))]
        band = [name for name in ("bass", "drums") if random.random() < 0.85] + players
        if scene in ("band", "panned"):
            names = ["voice", *band] if random.random() < 0.85 else band
            return names[:4] if scene == "panned" else names
        if scene == "speech":
            music = band if random.random() < 0.7 else []
            return ["speech", *music, *["noise"] * (random.random() < 0.35)]
        if scene == "ensemble":
            shuffled = [str(name) for name in random.permutation(_ENSEMBLE)]
            return shuffled[: random.choice([2, 3, 4, 4, 4])]
        if random.random() < 0.7:
            return ["speech"] * int(random.integers(2, 4))
        return ["voice", *band][:3]

    def _cast(self, names: list[str]) -> list[Part]:
        parts = [self._dry(name, repeated=name in names[:n]) for n, name in enumerate(names)]
        for part in parts:
            self._arrange(part)
        return parts

    def _dry(self, name: str, *, repeated: bool) -> Part:
        """At the song's speed. A part that is ``repeated`` is taken from a random song."""
        random = self._random
        key = "narrowband speech" if name == "speech" and self._narrowband else name
        origins = _ORIGINS.get(key, {name: 1.0})
        bank = str(random.choice(list(origins), p=list(origins.values())))
        if bank == "synthetic":
            return Part(name, self._noise()[:, None], np.zeros(FRAMES))
        if bank == "records":
            return self._part_of_any_record(name)
        stems = _stored(self._folder / f"{bank}.npy")
        number = self._song
        swap_probability = 0.6 if name in ("drums", "voice") else 0.1
        if bank != name or name == "speech" or repeated or random.random() < swap_probability:
            number = int(random.integers(len(stems)))
        speed = 1.0 if name == "speech" else self._speed * 2 ** random.normal(0, 0.006)
        samples = soxr.resample(stems[number].astype(np.float32), RATE * speed, RATE, "LQ")
        if random.random() < _DISTORTED.get(name, _OTHERS_DISTORTED):
            most_drive = 5 if name in ("guitar", "lead") else 1
            samples = np.tanh(samples * random.uniform(0.2, most_drive))
        pitch = _stored(self._folder / f"{bank} pitch.npy")[number]
        frames = (np.arange(FRAMES) * speed).astype(int)
        pitch = speed * padded(pitch, 0, 2 * FRAMES)[frames]
        return Part(name, padded(samples, 0, LENGTH)[:, None], pitch)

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
            hop = round(FRAME_S * RATE)
            part.pitch[span.start // hop : span.stop // hop] = 0

    def _record_parts(self) -> list[Part]:
        """Those that play in an excerpt of a produced song, the voice first."""
        folder = self._records[self._random.integers(len(self._records))]
        starts = self._starts(folder)
        names = sorted(_record(folder), key=lambda name: name != "voice")
        parts = [self._excerpt(folder, name, starts) for name in names if name != "choir"]
        return [part for part in parts if part]

    def _part_of_any_record(self, name: str) -> Part:
        folders = [folder for folder in self._records if name in _record(folder)]
        while True:
            folder = folders[self._random.integers(len(folders))]
            if part := self._excerpt(folder, name, self._starts(folder)):
                return part

    def _starts(self, folder: Path) -> tuple[int, int]:
        """The first sample of the record in each section."""
        length = len(next(iter(_record(folder).values()))[0])
        first, second = self._random.integers(length - 2 * LENGTH, size=2).tolist()
        return first, second if self.is_spliced else first + round(SPLICE * self._speed)

    def _excerpt(self, folder: Path, name: str, starts: tuple[int, int]) -> Part | None:
        """A part's stems in a new balance, or None if it does not play there."""
        record = _record(folder)
        splice = round(SPLICE * self._speed)
        samples = np.zeros((round(LENGTH * self._speed), 2), np.float32)
        for stem in record[name] + (record["choir"] if name == "voice" else []):
            gain = np.float32(10 ** self._random.normal(0, 0.15))
            samples[:splice] += gain * padded(stem, starts[0], splice)
            samples[splice:] += gain * padded(stem, starts[1], len(samples) - splice)
        if samples.std() < _AUDIBLE * _level(folder, name):
            return None
        samples = soxr.resample(samples, RATE * self._speed, RATE, "LQ")
        return Part(name, padded(samples, 0, LENGTH), np.zeros(FRAMES))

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
