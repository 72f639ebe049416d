"""Step 2: mix the stems as records, rooms and ensembles, and measure their features.

Usage: python -m scripts.network.mixtures FOLDER COUNT
"""

import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.signal
import soxr

from scripts.network.stems import LENGTH, RATE, SONGS
from scripts.network.voices import FRAME_S
from unweave.arrays import Array, padded
from unweave.guidance.network.features import feature_bands, features
from unweave.project.guides import Position
from unweave.runtime.threads import serial_blas
from unweave.spatial.analysis import Analysis, band_covariance
from unweave.spatial.steering import steering

FRAMES = 160
_CLASS = {"voice": "voice", "speech": "voice", "bass": "bass", "drums": "drums", "noise": "noise"}
_ENSEMBLE = ["soprano", "alto", "tenor", "low"]


@cache
def _stored(path: Path) -> Array:
    return np.load(path, mmap_mode="r")


@cache
def _phases() -> Array:
    noise = np.random.default_rng(0).standard_normal((2, 1537, 4 * FRAMES, 2), np.float32)
    return noise.view(np.complex64)[..., 0] / 2


class Studio:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.random = folder, np.random.default_rng(seed)
        random = self.random
        self.scene = str(
            random.choice(["band", "speech", "ensemble", "room"], p=[0.62, 0.14, 0.13, 0.11])
        )
        self.mono = self.scene != "room" and random.random() < (
            0.25 if self.scene == "band" else 0.7
        )
        self.bands = feature_bands(16000 if random.random() < (0.7 if self.mono else 0.3) else RATE)
        self.song, self.speed = int(random.integers(SONGS)), 2 ** random.uniform(-0.25, 0.1)
        self.reverb_s = (
            random.uniform(0.15, 0.7) if self.scene == "room" else random.uniform(0.3, 2)
        )
        self.spacing_ms = random.choice([0.15, 0.25, 1.2, 3])
        self.times = self.bands.stft.times(
            LENGTH // 2 if self.bands.stft.sample_rate < RATE else LENGTH
        )[:FRAMES]

    def parts(self) -> list[str]:
        random = self.random
        players = [
            str(p)
            for p in random.choice(
                ["guitar", "guitar", "keys", "keys", "lead", "alto"], random.integers(1, 4)
            )
        ]
        band = [part for part in ("bass", "drums") if random.random() < 0.85] + players
        if self.scene == "band":
            return ["voice"] * (random.random() < 0.85) + band
        if self.scene == "speech":
            return [
                "speech",
                *(band if random.random() < 0.7 else []),
                *["noise"] * (random.random() < 0.4),
            ]
        if self.scene == "ensemble":
            return [
                str(part) for part in random.permutation(_ENSEMBLE)[: random.choice([2, 3, 4, 4])]
            ]
        return (
            ["speech"] * int(random.integers(2, 4))
            if random.random() < 0.7
            else ["voice", *band][:3]
        )

    def dry(self, part: str, repeated: bool) -> tuple[Array, Array]:
        random = self.random
        if part == "noise":
            return self._noise(), np.zeros(FRAMES)
        number = self.song + SONGS * int(random.integers(2) * (part == "voice"))
        stems = _stored(self.folder / f"{part}.npy")
        if (
            part == "speech"
            or repeated
            or random.random() < (0.6 if part in ("drums", "voice") else 0.1)
        ):
            number = int(random.integers(len(stems)))
        speed = self.speed * 2 ** random.normal(0, 0.006)
        samples = soxr.resample(stems[number].astype(np.float32), RATE * speed, RATE, "LQ")
        if random.random() < {"guitar": 0.35, "lead": 0.35, "bass": 0.3, "drums": 0.4}.get(
            part, 0.1
        ):
            samples = np.tanh(samples * random.uniform(0.2, 5 if part in ("guitar", "lead") else 1))
        pitch = _stored(self.folder / f"{part} pitch.npy")[number]
        return padded(samples, 0, LENGTH), speed * pitch[
            np.minimum(self.times * speed / FRAME_S, len(pitch) - 1).astype(int)
        ]

    def _noise(self) -> Array:
        random, time = self.random, np.arange(LENGTH) / RATE
        swell = np.exp(
            np.interp(time, np.linspace(0, 8, 12), random.normal(0, random.uniform(0, 0.7), 12))
        )
        noise = scipy.signal.lfilter(
            [1], [1, -random.uniform(0.3, 0.995)], random.standard_normal(LENGTH)
        )
        hum = np.tanh(4 * np.sin(2 * np.pi * random.uniform(45, 130) * time) + 1) * (
            random.random() < 0.3
        )
        return noise / noise.std() * swell + hum

    def image(self, part: str, samples: Array) -> tuple[Array, Position]:
        """``(channels, bins, frames)``: equalised, placed, with reverberation, and with pauses."""
        random, hertz = self.random, self.bands.stft.frequencies
        if random.random() < (0.45 if part in ("voice", "speech") else 0.15):
            start = int(random.integers(LENGTH))
            samples[start : start + int(random.uniform(0.7, 3) * RATE)] = 0
        dry = feature_bands(RATE).stft.analyse(samples[:, None], slice(0, FRAMES + 3))[
            0, : len(hertz)
        ]
        curve = np.interp(np.log2(hertz + 20), np.linspace(5, 14, 9), random.normal(0, 4.5, 9))
        if part not in ("bass", "drums", "low") and random.random() < 0.6:
            curve -= 18 * np.maximum(np.log2(random.uniform(70, 220) / (hertz + 5)), 0)
        if part == "drums":
            curve += random.uniform(-4, 9) * (hertz < 130)
        dry *= (10 ** (curve / 20)).astype(np.float32)[:, None]
        position = self._position(part)
        image = steering(position, hertz).T.astype(np.complex64)[..., None] * dry[:, :FRAMES]
        if self.scene == "room":
            colour = (
                1 + random.uniform(0.1, 0.5) * _phases()[:, : len(hertz), random.integers(FRAMES)]
            )
            image *= colour[..., None]
        elif (
            part in ("guitar", "keys", "drums") and random.random() < 0.45
        ):  # doubled, or miked twice
            other = 0.7 * dry[:, :FRAMES] * self._scatter(len(hertz))[0] * random.uniform(0.2, 1.5)
            other *= np.minimum(hertz / 250, 1).astype(np.float32)[:, None] ** (
                2 * (part == "drums")
            )
            image[0] += other
            image[1] -= other
        wet_db = (
            random.uniform(-12, 0)
            if self.scene == "room"
            else random.uniform(-30, -6) - 15 * (part == "bass")
        )
        decay = np.float32(10 ** (-6 * self.bands.stft.hop_s / self.reverb_s))
        tail = scipy.signal.lfilter(
            np.array([0.3, 0.7], "f4") * (1 - decay),
            np.array([1, -decay]),
            np.abs(dry[:, :FRAMES]) ** 2,
        )
        image += np.sqrt(tail + 1e-20) * self._scatter(len(hertz)) * np.float32(10 ** (wet_db / 20))
        image = image.sum(axis=0, keepdims=True) if self.mono else image
        level_db = random.normal(
            {"voice": 1.5, "speech": 3, "bass": 0, "drums": 0}.get(part, -2.5), 3.2
        )
        return image * np.float32(10 ** (level_db / 20) / (np.linalg.norm(image) + 1e-9)), position

    def _scatter(self, bins: int) -> Array:
        return _phases()[:, :bins, self.random.integers(3 * FRAMES) :][..., :FRAMES]

    def _position(self, part: str) -> Position:
        random = self.random
        if self.scene == "room":
            return Position(random.normal(0, 0.1), self.spacing_ms * random.uniform(-1, 1))
        central = random.random() < (0.88 if part in ("voice", "speech", "bass", "drums") else 0.35)
        return Position(random.normal(0, 0.015) if central else random.uniform(-0.9, 0.9))


def mix(folder: Path, seed: int) -> None:
    studio, stems, images = Studio(folder, seed), [], []
    parts, bands = studio.parts(), studio.bands
    if len(parts) < 2:
        parts.append("noise")
    for index, part in enumerate(parts):
        samples, pitch = studio.dry(part, part in parts[:index])
        image, position = studio.image(part, samples)
        images.append(image)
        stems.append({"class": _CLASS.get(part, "pitched"), "position": position, "pitch": pitch})
    total = np.sum(images, axis=0)
    covariance = band_covariance(total, bands)
    covariance /= covariance[:, :: len(total) + 1].sum(axis=1).mean()
    power = bands.windows @ (np.abs(total) ** 2).sum(axis=0) + 1e-20
    shares = [bands.windows @ (image * total.conj()).real.sum(axis=0) / power for image in images]
    with serial_blas():
        planes = features(Analysis(bands, studio.times, covariance))[0]
    example: dict[str, Any] = {"rate": bands.stft.sample_rate, "mono": studio.mono, "stems": stems}
    example |= {
        "features": planes.astype(np.float16),
        "power": (power / power.sum()).astype(np.float32),
    }
    example["shares"] = np.clip(shares, -1, 2).astype(np.float16)
    (folder / f"{seed}.part").write_bytes(pickle.dumps(example))
    (folder / f"{seed}.part").rename(folder / f"{seed}.example")


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(mix, Path(sys.argv[1])), range(int(sys.argv[2])), chunksize=10))
