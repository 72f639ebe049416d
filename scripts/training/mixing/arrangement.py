"""Which parts play in a random scene, and the dry sound of each."""

from dataclasses import dataclass

import numpy as np
import scipy.signal
import soxr

from scripts.training.corpus.banks import FRAMES, HOP, LENGTH, RATE, Clip, Corpus
from scripts.training.mixing.band import Band
from scripts.training.mixing.synthetic import log_uniform
from unweave.arrays import Array, padded

_PLAYERS = ["guitar", "guitar", "guitar", "keys", "keys", "lead", "alto"]
_ENSEMBLE = ["soprano", "alto", "tenor", "low"]
_SOLOISTS = ["voice"] * 6 + ["speech", "guitar", "keys", "backing"]
_ORIGINS = {
    "voice": {
        "recorded voice": 0.3,
        "vocoded voice": 0.35,
        "recorded speech": 0.1,
        "voice": 0.05,
        "records": 0.2,
    },
    "speech": {"recorded speech": 0.55, "vocoded speech": 0.25, "speech": 0.2},
    "narrowband speech": {"recorded speech": 0.8, "prompts": 0.1, "speech": 0.1},
    "drums": {"band": 0.8, "drum loops": 0.05, "records": 0.15},
    "bass": {"band": 0.94, "records": 0.06},
    "guitar": {"band": 0.8, "records": 0.2},
    "keys": {"band": 0.8, "records": 0.2},
    "lead": {"band": 0.92, "recorded lead": 0.08},
    "backing": {"backing": 1.0},
    "noise": {"everyday": 0.75, "synthetic": 0.25},
}
"""The odds of each bank for a part, or of its being played by the `Band`, as all others are."""
_VOICES = ("voice", "speech")
_KINDS = {"speech": "voice"} | {n: n for n in ("voice", "bass", "drums", "noise", "backing")}
_SATURATED = {"bass": 0.35, "drums": 0.4, "voice": 0.2}
_OTHERS_SATURATED = 0.1
"""The probability that a part is driven a little."""
_AUDIBLE = 0.1
"""A record's stem plays in an excerpt if its level there is this share of its level overall."""
_GLIMPSE = 499
"""A level is estimated from one in so many samples."""


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    samples: Array
    """``(length, channels)``."""
    pitch: Array
    """Hertz for each frame of `HOP` samples, and zero where there is none or it is not known."""
    is_produced: bool = False
    """Whether it has its effects already, as on a record."""

    @property
    def kind(self) -> str:
        """The network's class for it, or `backing`, which is of several."""
        return _KINDS.get(self.name, "pitched")


class Arrangement:
    """One mixture's song and players. Its ``sections`` of `LENGTH` have the same players, but
    other notes, words and levels, as the distant parts of a song do."""

    def __init__(
        self, corpus: Corpus, random: np.random.Generator, *, narrowband: bool, sections: int = 1
    ) -> None:
        self._corpus = corpus
        self._records = [corpus.clips(bank) for bank in corpus.banks if bank.startswith("record ")]
        self._random = random
        self._narrowband = narrowband
        self._sections = sections
        self._speed = 2 ** random.uniform(-0.3, 0.2)
        self._no_pitch = np.zeros(sections * FRAMES)
        self._band: Band | None = None

    def parts(self, scene: str) -> list[Part]:
        """At least two, unless the scene is `alone` or `talk`. A name may stand twice."""
        random = self._random
        if scene in ("alone", "talk"):
            return self._played(["speech" if scene == "talk" else str(random.choice(_SOLOISTS))])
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
        players = [str(each) for each in random.choice(_PLAYERS, random.choice([1, 1, 2, 2, 3]))]
        band = [name for name in ("bass", "drums") if random.random() < 0.87] + players
        if scene in ("band", "panned"):
            names = ["voice", *band] if random.random() < 0.85 else band
            names += ["voice"] * (names[0] == "voice" and random.random() < 0.12)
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
        """The band takes its keys from the first part, if that is sung."""
        parts: list[Part] = []
        for name in names:
            sung = parts[0].pitch if parts and names[0] == "voice" else self._no_pitch
            parts.append(self._dry(name, sung))
        for part in parts:
            self._arrange(part)
        return parts

    def _dry(self, name: str, sung: Array) -> Part:
        random = self._random
        key = "narrowband speech" if name == "speech" and self._narrowband else name
        is_recorded = any(clip.name == name for record in self._records for clip in record)
        made = ["band", "synthetic", *["records"] * is_recorded]
        bank = self._corpus.choose(_ORIGINS.get(key, {"band": 1.0}), random, *made)
        if bank == "synthetic":
            return Part(name, self._noise()[:, None], self._no_pitch.copy())
        if bank == "records":
            return self._part_of_any_record(name)
        if bank == "band":
            self._band = self._band or Band(self._corpus, random, np.split(sung, self._sections))
            samples, pitch = self._band.play(name)
        else:
            samples, pitch = self._from_clip(name, self._corpus.any_clip(bank, random))
        if random.random() < _SATURATED.get(name, _OTHERS_SATURATED):
            drive = log_uniform(random, 0.2, 1.5) / (samples[::_GLIMPSE].std() + 1e-9)
            samples = np.tanh(samples * np.float32(drive))
        return Part(name, samples, pitch, is_produced=name == "backing")

    def _from_clip(self, name: str, clip: Clip) -> tuple[Array, Array]:
        """Samples and hertz, from a random place for each section. A short clip is repeated, and a
        singer is a little higher or lower in each."""
        random = self._random
        usual = random.uniform(0.85, 1.15) if name == "speech" else self._speed
        sounds, pitches = [], []
        for _ in range(self._sections):
            speed = usual * 2 ** random.normal(0, 0.08 if name == "voice" else 0.01)
            count = round(FRAMES * speed) + 1
            spare = len(clip.pitch) - count
            first = random.integers(spare if spare > FRAMES // 2 else len(clip.pitch))
            frames = (first + np.arange(count)) % len(clip.pitch)
            samples = clip.samples.reshape(len(clip.pitch), HOP, -1)[frames]
            sounds.append(_at_speed(samples.reshape(count * HOP, -1), speed))
            pitches.append(speed * clip.pitch[frames[(np.arange(FRAMES) * speed).astype(int)]])
        return np.concatenate(sounds), np.concatenate(pitches)

    def _arrange(self, part: Part) -> None:
        """Give a part pauses, and in each section another level, or none. In place."""
        random = self._random
        gains = random.lognormal(0, 0.3, (self._sections, 1)) * np.ones(FRAMES)
        if self._sections > 1 and random.random() < 0.14:
            gains[int(random.random() < 0.7)] = 0
        for section in gains:
            if random.random() < (0.25 if part.name in _VOICES else 0.1):
                section[random.integers(FRAMES) :][: int(random.uniform(0.1, 0.5) * FRAMES)] = 0
        part.pitch[gains.ravel() == 0] = 0
        steps = np.concatenate([gains[0, :1], gains.ravel()]).astype(np.float32)
        ramps = steps[:-1, None] + np.diff(steps)[:, None] * np.arange(HOP, dtype=np.float32) / HOP
        part.samples[:] *= ramps.reshape(-1, 1)

    def _record_parts(self) -> list[Part]:
        """Those that play in excerpts of a produced song, the voice first; or finished music."""
        random = self._random
        if random.random() < 0.3:
            return self._played(["backing"])
        record = self._records[random.integers(len(self._records))]
        starts = self._starts(record[0])
        groups: dict[tuple[str, bool], list[Clip]] = {}
        for clip in sorted(record, key=lambda clip: clip.name != "voice"):
            is_second = clip.name == "keys" and random.random() < 0.25
            groups.setdefault((clip.name, is_second), []).append(clip)
        parts = [self._excerpt(clips, starts) for clips in groups.values()]
        return [part for part in parts if part]

    def _part_of_any_record(self, name: str) -> Part:
        while True:
            record = self._records[self._random.integers(len(self._records))]
            clips = [clip for clip in record if clip.name == name]
            if clips and (part := self._excerpt(clips, self._starts(clips[0]))):
                return part

    def _starts(self, clip: Clip) -> list[int]:
        """The first sample of a record in each section."""
        latest = max(len(clip.samples) - 2 * LENGTH, 1)
        return list(self._random.integers(latest, size=self._sections))

    def _excerpt(self, stems: list[Clip], starts: list[int]) -> Part | None:
        """A record's part, in a new balance of its stems, or None if it does not play there."""
        random = self._random
        count = round(LENGTH * self._speed)
        samples = np.zeros((len(starts), count, 2), np.float32)
        is_heard = False
        for stem in stems:
            gain = np.float32(stem.level * random.lognormal(0, 0.4))
            least = _AUDIBLE * stem.samples[:: 20 * _GLIMPSE].std()
            for section, start in enumerate(starts if random.random() < 0.9 else []):
                piece = stem.samples[start : start + count]
                level = piece[::_GLIMPSE].std()
                is_heard |= level > least
                if level > least / 10:
                    samples[section, : len(piece)] += gain * piece
        if not is_heard:
            return None
        joined = np.concatenate([_at_speed(each, self._speed) for each in samples])
        return Part(stems[0].name, joined, self._no_pitch.copy(), is_produced=True)

    def _noise(self) -> Array:
        """Low-passed noise that swells and fades, sometimes with a hum."""
        random = self._random
        time = np.arange(self._sections * LENGTH) / RATE
        log_levels = random.normal(0, random.uniform(0, 0.7), 12 * self._sections)
        swell = np.exp(np.interp(time, np.linspace(0, time[-1], len(log_levels)), log_levels))
        pole = random.uniform(0.3, 0.995)
        noise = scipy.signal.lfilter([1], [1, -pole], random.standard_normal(len(time)))
        samples: Array = noise / noise.std() * swell
        hum_hz = random.uniform(45, 130)
        if random.random() < 0.3:
            samples += np.tanh(4 * np.sin(2 * np.pi * hum_hz * time) + 1)
        return samples.astype(np.float32)


def _at_speed(samples: Array, speed: float) -> Array:
    """A section, of samples that are played so much faster."""
    return padded(soxr.resample(samples, RATE * speed, RATE, "LQ"), 0, LENGTH)
