"""Storing and reading banks. A bank is one Opus file of clips end to end, beside their index."""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.decode import decode
from unweave.audio.resampling import resampled
from unweave.audio.writing.ffmpeg_encoder import Encoder
from unweave.audio.writing.file_formats import FORMATS
from unweave.runtime.part_files import replacing
from unweave.runtime.threads import cores

RATE = 32000
SECONDS = 7.68
LENGTH = round(SECONDS * RATE)
"""The samples in a section of a mixture."""
FRAME_S = 0.01
FRAMES = round(SECONDS / FRAME_S)
HOP = round(FRAME_S * RATE)
"""The samples in a frame of a pitch track."""
_KBITS_PER_CHANNEL = 40
_GAP_FRAMES = 5
"""After each clip, so that the codec smears none into the next."""


class Clip(NamedTuple):
    samples: Array
    """``(length,)`` or ``(length, 2)`` at `RATE`. All of a bank's clips are alike in that."""
    pitch: Array = np.zeros(0)
    """Hertz every `FRAME_S`, and zero where there is none. It may be shorter than the sound."""
    name: str = ""
    level: float = 1.0
    """What brings stored samples back to the level at which they were recorded."""


def write_bank(folder: Path, bank: str, clips: Iterable[Clip]) -> None:
    """Store the clips that hold sound, at one level. The index is written last."""
    folder.mkdir(parents=True, exist_ok=True)
    pitches, names, levels = [], [], []
    with av.open(str(folder / f"{bank}.opus"), "w") as container:
        encoder = None
        for samples, pitch, name, _ in (clip for clip in clips if clip.samples.any()):
            samples = samples.reshape(len(samples), -1)
            if encoder is None:
                form = replace(FORMATS["opus"], bit_rate=_KBITS_PER_CHANNEL * samples.shape[1])
                encoder = Encoder(container, form, RATE, samples.shape[1])
                encoder.stream.codec_context.options = {"compression_level": "2"}
            frames = len(samples) // HOP + _GAP_FRAMES
            gain = min(0.1 / samples.std(), 0.9 / np.abs(samples).max())
            encoder.append(padded(gain * samples, 0, frames * HOP))
            pitches.append(padded(pitch.astype(np.float16), 0, frames))
            names.append(name)
            levels.append(1 / gain)
        if encoder is None:
            return
        encoder.finish()
    edges = np.cumsum([0, *map(len, pitches)])
    with replacing(folder / f"{bank}.npz") as part, part.open("wb") as file:
        pitch = np.concatenate(pitches)
        np.savez_compressed(file, edges=edges, pitch=pitch, names=names, levels=levels)


class Corpus:
    """The banks in one folder. Each is decoded once into `unpacked`, and mapped from there."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.banks = sorted(path.stem for path in folder.glob("*.npz"))
        if not self.banks:
            raise SystemExit(f"{folder} holds no corpus; see docs/training.md")
        if packed := [bank for bank in self.banks if not _is_unpacked(folder, bank)]:
            with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
                list(pool.map(partial(_unpack, folder), packed))

    def description(self) -> str:
        """The corpus in a few words, for a network's card."""
        frames = sum(len(clip.pitch) for bank in self.banks for clip in self.clips(bank))
        return (
            f"{frames * FRAME_S / 3600:.1f} hours in {len(self.banks)} banks; see docs/credits.md"
        )

    def clips(self, bank: str) -> list[Clip]:
        """A bank's clips, with ``(length, channels)`` samples."""
        return _clips(self.folder, bank)

    def any_clip(self, bank: str, random: np.random.Generator) -> Clip:
        clips = self.clips(bank)
        return clips[random.integers(len(clips))]

    def choose(self, odds: dict[str, float], random: np.random.Generator, *also: str) -> str:
        """One of the keys, by their odds, among the banks that there are and ``also`` these."""
        there = [key for key in odds if key in self.banks or key in also]
        chances = np.array([odds[key] for key in there])
        return str(random.choice(there, p=chances / chances.sum()))


def _is_unpacked(folder: Path, bank: str) -> bool:
    path = folder / "unpacked" / f"{bank}.npy"
    return path.exists() and path.stat().st_mtime >= (folder / f"{bank}.npz").stat().st_mtime


def _unpack(folder: Path, bank: str) -> None:
    (folder / "unpacked").mkdir(exist_ok=True)
    samples = resampled(decode(folder / f"{bank}.opus"), RATE).samples
    with replacing(folder / "unpacked" / f"{bank}.npy") as part, part.open("wb") as file:
        np.save(file, samples)


@cache
def _clips(folder: Path, bank: str) -> list[Clip]:
    samples = np.load(folder / "unpacked" / f"{bank}.npy", mmap_mode="r")
    with np.load(folder / f"{bank}.npz") as index:
        edges, pitch = index["edges"], index["pitch"].astype(np.float32)
        labels = zip(index["names"].tolist(), index["levels"].tolist(), strict=True)
    return [
        Clip(np.asarray(samples[start * HOP : stop * HOP]), pitch[start:stop], *label)
        for start, stop, label in zip(edges, edges[1:], labels, strict=False)
    ]
