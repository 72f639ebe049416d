"""Step 2: make dry stems of real recordings.

Usage: python -m scripts.network.recorded FOLDER CORPUS, with the corpus as `corpus.py` describes it
"""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import soxr

from scripts import speech
from scripts.network.corpus import Corpus, load
from scripts.network.songs import KICKS, SNARES, TIMEKEEPERS
from scripts.network.stems import LENGTH, RATE, pitch_of, songs, store
from scripts.network.voices import FRAMES, Voice, tracked_pitch
from unweave.arrays import Array, padded

Stems = Iterator[tuple[Array, Array]]
"""Samples, and ``(FRAMES,)`` hertz."""

_UNPITCHED = np.zeros(FRAMES)
_VOCODED_TALKERS = 130
_ANALYSED_S = 13
"""Of a voice, for the vocoder."""
_KIT = (
    (KICKS, ("drum_bass_*", "drum_heavy_kick", "bd_*")),
    (SNARES, ("drum_snare_*", "sn_*", "elec_*_snare")),
    (TIMEKEEPERS, ("drum_cymbal_*",)),
)
_FILLS = ("drum_tom_*", "drum_splash_*", "drum_cowbell")
"""The General MIDI keys that each group of samples plays, and the samples for all other keys."""


@cache
def _mono(path: Path, rate: int = RATE) -> Array:
    return load(path, rate).mean(axis=1)


def _excerpt(samples: Array, random: np.random.Generator, speeds: tuple[float, float]) -> Array:
    """``(LENGTH,)`` from a random place, at a random speed. A short sound is repeated."""
    speed = np.exp(random.uniform(*np.log(speeds)))
    piece = np.resize(np.roll(samples, -random.integers(len(samples))), round(LENGTH * speed) + 9)
    return padded(soxr.resample(piece, RATE * speed, RATE), 0, LENGTH)


def _excerpts(
    files: Sequence[Path], count: int, speeds: tuple[float, float], *, pitched: bool = False
) -> Stems:
    """Of the files in turn."""
    random = np.random.default_rng(count)
    for index in range(count):
        samples = _excerpt(_mono(files[index % len(files)]), random, speeds)
        yield samples, tracked_pitch(samples, RATE) if pitched else _UNPITCHED


def _strung_notes(singers: Sequence[Sequence[Path]], count: int) -> Stems:
    """Tunes of single sung notes, picked at random from one singer's."""
    random = np.random.default_rng(0)
    for index in range(count):
        notes = singers[index % len(singers)]
        pieces: list[Array] = []
        while sum(map(len, pieces)) < 2 * LENGTH:
            note = _mono(notes[int(random.integers(len(notes)))])
            note = note[: int(random.uniform(0.3, 1.5) * RATE)]
            fade = np.minimum(np.arange(len(note))[::-1] / (0.06 * RATE), 1)
            pieces.append((note * fade / (note.std() + 1e-6)).astype(np.float32))
        samples = _excerpt(np.concatenate(pieces), random, speeds=(0.85, 1.3))
        yield samples, tracked_pitch(samples, RATE)


def _voice(files: Sequence[Path]) -> Voice:
    samples = np.concatenate([_mono(file, speech.RATE) for file in files])
    return Voice(np.resize(samples, _ANALYSED_S * speech.RATE).astype(np.float64), RATE)


def _transposed(files: Sequence[Path]) -> Stems:
    """One singer's songs, in the voices of many."""
    random = np.random.default_rng(0)
    for file in files:
        voice = _voice([file])
        yield from (voice.transpose(random) for _ in range(3))


def _sampled_drums(corpus: Corpus) -> Stems:
    """Each song's drum part, on a random kit of recorded hits."""
    for song in songs("sampled drums"):
        random = song.random
        samples = np.zeros(LENGTH, np.float32)
        kit: dict[int, Array] = {}
        for note in song.drums():
            if note.key not in kit:
                names = next((names for keys, names in _KIT if note.key in keys), _FILLS)
                files = corpus.drum_hits(*names)
                hit = _mono(files[random.integers(len(files))])
                hit = soxr.resample(hit, RATE * random.uniform(0.8, 1.25), RATE)
                level_db = random.normal(-8 if note.key in TIMEKEEPERS else 0, 3)
                kit[note.key] = hit / np.abs(hit).max() * 10 ** (level_db / 20)
            target = samples[round(note.start_s * RATE) :][: len(kit[note.key])]
            target += kit[note.key][: len(target)] * (note.velocity / 127) ** 2
        yield samples, _UNPITCHED


def singers(folder: Path, corpus: Corpus) -> None:
    stems = [
        *_excerpts(corpus.songs(), 260, speeds=(0.85, 1.5), pitched=True),
        *_excerpts(corpus.sung_phrases(), 50, speeds=(0.7, 1.3), pitched=True),
        *_strung_notes(corpus.sung_notes(), 70),
        *_transposed(corpus.songs()),
    ]
    store(folder, "recorded voice", stems)


def talkers(folder: Path, corpus: Corpus) -> None:
    """As they were recorded; and through the vocoder, which adds the top octave, and can sing."""
    files = corpus.talkers()
    store(folder, "recorded speech", _excerpts(files, 700, speeds=(0.88, 1.15), pitched=True))
    random = np.random.default_rng(0)
    tunes = songs("vocoded voice")
    spoken = []
    sung = []
    for index in random.choice(len(files), _VOCODED_TALKERS, replace=False):
        voice = _voice([files[index]])
        spoken.append(voice.transpose(random, hertz=(85, 240)))
        for song in random.choice(len(tunes), 3):
            line = tunes[song].line(int(random.integers(50, 72)), [0.5, 0.5, 1, 1, 2], rests=0.1)
            sung.append(voice.sing(pitch_of(line), random))
    store(folder, "vocoded speech", spoken)
    store(folder, "vocoded voice", sung)


def instruments(folder: Path, corpus: Corpus) -> None:
    loops = _excerpts(corpus.drum_loops(), 60, speeds=(0.7, 1.3))
    store(folder, "recorded drums", [*loops, *_sampled_drums(corpus)])
    store(folder, "recorded lead", _excerpts(corpus.played_phrases(), 60, speeds=(0.6, 1.5)))
    store(folder, "recorded noise", _excerpts(corpus.noises(), 400, speeds=(0.8, 1.25)))


def records(folder: Path, corpus: Corpus) -> None:
    """Store each produced song's stems whole and in stereo, as ``records/SONG/PART N.npy``."""
    for name, stems in corpus.records():
        (folder / "records" / name).mkdir(parents=True, exist_ok=True)
        for index, (part, file) in enumerate(stems):
            samples = load(file, RATE)[:, [0, -1]].astype(np.float16)
            np.save(folder / "records" / name / f"{part} {index}.npy", samples)
        print(name, flush=True)


def main(folder: Path, corpus: Corpus) -> None:
    with ProcessPoolExecutor() as pool:
        works = (talkers, singers, records, instruments)
        for job in [pool.submit(work, folder, corpus) for work in works]:
            job.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Corpus(Path(sys.argv[2])))
