"""Single notes and hits of many instruments, which `scripts.training.mixing.sampler` plays.

A clip's name is its instrument's, a slash, and its MIDI key. That of a hit is zero.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from scripts.synth import Note, render
from scripts.training.corpus.banks import RATE, Clip
from scripts.training.corpus.recordings import Recordings, load_mono
from unweave.arrays import Array, padded

_NOTE_S = 2.6
_SLOT_S = 6
"""Notes are rendered end to end, this far apart, so that each can die away."""
_SOUNDFONTS = ("FluidR3_GM", "MuseScore_General_Full")
_ACOUSTIC_KITS = ("Black_Pearl_4_LV2", "Red_Zeppelin_4_LV2")
"""They play as program 0 of a melodic channel."""
_KITS = [0, 8, 16, 24, 25, 32, 40]
FAMILIES: dict[str, list[tuple[Sequence[int], range]]] = {
    "bass": [(range(32, 40), range(28, 56, 4))],
    "guitar": [([*range(24, 31), 104, 105], range(40, 85, 4))],
    "keys": [([*range(9), 11, 12, *range(16, 22), 46], range(40, 90, 5))],
    "pads": [([44, 45, *range(48, 52), 61, 62, 63, *range(80, 85), 87, 88, 89, 90, 92, 93, 95],
              range(42, 86, 6))],
    "lines": [
        ([42, 43, 57, 58, 67, 70], range(38, 70, 4)),
        ([41, 60, 65, 66, 69, 71], range(49, 82, 4)),
        ([22, 40, 56, 59, 64, 68, 73, 74, 75, 110], range(56, 86, 4)),
    ],
}  # fmt: skip
"""The General MIDI programs of each family of instruments, and the keys that they play."""
HITS = {
    "kicks": ([35, 36], ("drum_bass_*", "drum_heavy_kick", "bd_*", "elec_*_kick"), "ks"),
    "snares": ([37, 38, 39, 40], ("drum_snare_*", "sn_*", "elec_*snare"), "sc se ss"),
    "hats": ([42, 44], ("drum_cymbal_closed", "drum_cymbal_pedal", "elec_tick"), "hc hf ht"),
    "cymbals": ([46, 49, 51, 57], ("drum_cymbal_[hos]*", "drum_splash_*"), "hh hl ho"),
    "toms": ([41, 45, 48], ("drum_tom_*", "elec_fuzz_tom"), "th tl tm"),
    "percussion": ([54, 56, 63, 69], ("tabla_*1", "perc_snap*", "glitch_perc*"), ""),
}
"""For each kind of drum: its General MIDI keys, Sonic Pi's samples, and Gogodze Phu's strokes."""
_EFFECTS = [*range(8, 16), *range(112, 128)]
"""The General MIDI programs of bells, percussion and sound effects."""
_MOST_TAKES = 3
_SILENT = 0.002
"""Against a note's peak."""


def rendered(recordings: Recordings, family: str) -> Iterator[Clip]:
    """The notes of each program of a family, in each soundfont."""
    played = [
        (program, key)
        for programs, keys in FAMILIES[family]
        for program, key in product(recordings.programs(programs), keys)
    ]
    scores = [[Note(0, _NOTE_S, key, 80 + 20 * (key % 3))] for _, key in played]
    for soundfont in _SOUNDFONTS if played else ():
        sounds = _in_slots(scores, [program for program, _ in played], soundfont)
        for (program, key), sound in zip(played, sounds, strict=True):
            yield _clip(sound, f"{soundfont} {program}", key)


def sampled(recordings: Recordings, family: str) -> Iterator[Clip]:
    """Notes of each real instrument of a family, at least two semitones apart."""
    random = np.random.default_rng(0)
    for name, notes in recordings.instruments(family).items():
        last = 0
        for key in sorted(notes):
            if last + 2 <= key <= (58 if family == "bass" else 90):
                last = key
                for take in random.permutation(len(notes[key]))[:_MOST_TAKES]:
                    yield _clip(load_mono(notes[key][take]), name, key)


def synthesised(recordings: Recordings, keys: range) -> Iterator[Clip]:
    """Notes of random synthesisers: detuned oscillators under a filter that opens or closes."""
    time = np.arange(int(_NOTE_S * RATE), dtype=np.float32) / RATE
    for patch in range(6) if recordings.is_validation else range(6, 46):
        random = np.random.default_rng([patch, keys.start])
        detunes = random.normal(0, random.uniform(0.001, 0.01), random.choice([1, 1, 2, 3, 5]))
        tilt, evens = random.choice([0.7, 1, 1, 2, 3]), random.choice([0, 0.4, 1, 1])
        start, end = random.uniform([0.5, 0], [5.5, 4.5])
        corner = 2 ** (end + (start - end) * np.exp(-time / random.lognormal(-1.5, 1)))
        envelope = np.minimum(time / random.lognormal(-4.5, 1.5), 1)
        envelope *= np.exp(-time * random.choice([0, 0, 1, 5]))
        for key in keys:
            hertz = 440 * 2 ** ((key - 69) / 12)
            sound = np.zeros(len(time), np.float32)
            for partial in range(1, min(int(RATE / 2.2 / hertz), 48)):
                turns = np.outer(hertz * partial * (1 + detunes), time).astype(np.float32) % 1
                turns += partial * np.arange(len(detunes), dtype=np.float32)[:, None] * 0.382
                gain = partial**-tilt * (1 if partial % 2 else evens)
                sound += np.sin(2 * np.pi * turns).sum(0) * gain / (1 + (partial / corner) ** 3)
            yield _clip(sound * envelope, str(patch), key)


def hits(recordings: Recordings, drum: str) -> Iterator[Clip]:
    """Drums of one kind. Only soundfonts' kits are held out, as the others are too few."""
    keys, samples, strokes = HITS[drum]
    kits = [(font, kit) for font in _SOUNDFONTS for kit in recordings.programs(_KITS)]
    for font, kit in kits + [(font, 0) for font in _ACOUSTIC_KITS if not recordings.is_validation]:
        played = list(product(keys, (90, 120)))
        scores = [[Note(0, _NOTE_S, key, velocity)] for key, velocity in played]
        sounds = _in_slots(scores, [kit] * len(scores), font, drums=font in _SOUNDFONTS)
        for (key, _), sound in zip(played, sounds, strict=True):
            yield _clip(sound, f"{font} {kit} {key}")
    if not recordings.is_validation:
        yield from (_clip(load_mono(file), file.stem) for file in recordings.drum_hits(*samples))
        for name, takes in recordings.miked_drums(strokes.split()).items():
            yield from (_clip(load_mono(file), name) for file in takes[-_MOST_TAKES:])


def effects(recordings: Recordings) -> Iterator[Clip]:
    """A few notes on each of many programs, most of them bells and sound effects."""
    random = np.random.default_rng(int(recordings.is_validation))
    scores, programs = [], []
    for _ in range(40 if recordings.is_validation else 320):
        choices = recordings.programs(_EFFECTS if random.random() < 0.75 else range(128))
        programs.append(int(random.choice(choices or recordings.programs(range(128)))))
        step_s, count = random.uniform(0.1, 0.6), random.choice([1, 1, 2, 4])
        length_s = step_s if count > 1 else random.uniform(0.3, 2)
        keys = random.integers(54, 84, count).tolist()
        scores.append([Note(n * step_s, length_s, key, 99) for n, key in enumerate(keys)])
    return map(Clip, _in_slots(scores, programs, _SOUNDFONTS[0]))


def _clip(sound: Array, instrument: str, key: int = 0) -> Clip:
    """From its attack, for at most `_NOTE_S`, and faded out."""
    level = np.abs(sound)
    start = max(int(np.argmax(level > 0.03 * level.max())) - RATE // 500, 0)
    stop = len(sound) - int(np.argmax(level[::-1] > _SILENT * level.max()))
    sound = sound[start:stop][: int(_NOTE_S * RATE)]
    fade = np.minimum(np.arange(len(sound))[::-1] / (0.1 * len(sound)), 1)
    return Clip(sound * fade, name=f"{instrument}/{key}")


def _in_slots(
    scores: Sequence[Iterable[Note]], programs: list[int], soundfont: str, *, drums: bool = False
) -> list[Array]:
    """Three seconds of each score, from one run of the synthesiser."""
    starts_s = [_SLOT_S * slot for slot in range(len(scores))]
    notes = [
        note._replace(start_s=note.start_s + start_s)
        for start_s, score in zip(starts_s, scores, strict=True)
        for note in score
    ]
    changes = list(zip(starts_s, programs, strict=True))
    path = Path("/usr/share/sounds/sf2", f"{soundfont}.sf2")
    samples = render(notes, changes, drums=drums, rate=RATE, soundfont=str(path))
    return [padded(samples, round(start_s * RATE), 3 * RATE) for start_s in starts_s]
