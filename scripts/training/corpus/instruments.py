"""Each part of the random songs, played by soundfonts and by recorded notes."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import soxr

from scripts.synth import Note, render
from scripts.training.corpus.banks import FRAME_S, FRAMES, LENGTH, RATE, SECONDS, Clip
from scripts.training.corpus.recordings import Recordings, load_mono
from scripts.training.corpus.songs import KICKS, SNARES, TIMEKEEPERS, Song
from unweave.arrays import Array, padded

_SONGS = 320
_VALIDATION_SONGS = 40
_SLOT_S = SECONDS + 2
"""Songs are rendered end to end, this far apart, so that each can die away."""
_SOUNDFONTS = (
    "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "/usr/share/sounds/sf2/MuseScore_General_Full.sf2",
)
_ACOUSTIC_KITS = (
    "/usr/share/sounds/sf2/Black_Pearl_4_LV2.sf2",
    "/usr/share/sounds/sf2/Red_Zeppelin_4_LV2.sf2",
)
"""They have one kick, and play as program 0 of a melodic channel."""
# General MIDI programs. One that stands twice is drawn twice as often.
_GUITARS = [24, 25, 26, 27, 27, 28, 29, 29, 30, 30]
_KEYS = [0, 0, 1, 2, 4, 5, 7, 11, 16, 17, 18, 19, 21, 46, 48, 49, 50, 61, 62, 81, 88, 89, 90, 105]
_LEADS = [40, 40, 41, 42, 56, 57, 60, 64, 65, 66, 68, 69, 70, 71, 71, 73, 74]
_CHORALE = [1, 1, 1, 2, 0.5]
"""Note lengths, in beats."""
PARTS: dict[str, tuple[Callable[[Song], Iterable[Note]], list[int]]] = {
    "drums": (Song.drums, [0, 0, 8, 16, 24, 25, 32, 40]),
    "bass": (Song.bass, [32, 33, 33, 34, 34, 35, 36, 37, 38, 39]),
    "guitar": (Song.chords, _GUITARS),
    "keys": (Song.chords, _KEYS),
    "lead": (
        lambda song: song.line(68, [0.25, 0.5, 0.5, 1, 2], rests=0.1),
        _GUITARS + _KEYS[:8] + [80, 81, 65],
    ),
    "soprano": (lambda song: song.line(71, _CHORALE, rests=0.03), _LEADS),
    "alto": (lambda song: song.line(64, _CHORALE, rests=0.03), _LEADS),
    "tenor": (
        lambda song: song.line(58, _CHORALE, rests=0.03),
        [41, 42, 57, 60, 65, 66, 66, 70, 71],
    ),
    "low": (lambda song: song.line(49, _CHORALE, rests=0.03), [42, 43, 57, 58, 67, 70, 70]),
}
"""What composes each part of a song, and the programs that may play it."""
_ONE_NOTE_AT_A_TIME = ("bass", "lead", "soprano", "alto", "tenor", "low")
_KIT = (
    (KICKS, ("drum_bass_*", "drum_heavy_kick", "bd_*")),
    (SNARES, ("drum_snare_*", "sn_*", "elec_*_snare")),
    (TIMEKEEPERS, ("drum_cymbal_*",)),
)
_FILLS = ("drum_tom_*", "drum_splash_*", "drum_cowbell")
"""The General MIDI keys that each group of samples plays, and the samples for all other keys."""
_EFFECTS = [*range(8, 16), *range(112, 128)]
"""The General MIDI programs of bells, percussion and sound effects."""
_RELEASE_S = 0.06
_loaded = cache(load_mono)


def songs(recordings: Recordings, part: str) -> list[Song]:
    """The songs, ready to compose one part. Every part gets the same tempo and chords."""
    numbers = (
        range(_SONGS, _SONGS + _VALIDATION_SONGS) if recordings.is_validation else range(_SONGS)
    )
    result = []
    for number in recordings.thinned(numbers):
        result.append(Song(np.random.default_rng(number)))
        result[-1].random = np.random.default_rng([number, *part.encode()])
    return result


def pitch_of(notes: Iterable[Note]) -> Array:
    """``(FRAMES,)`` hertz, zero in rests. A note rings on for three frames."""
    hertz = np.zeros(FRAMES)
    for note in notes:
        first = round(note.start_s / FRAME_S)
        stop = round((note.start_s + note.length_s) / FRAME_S) + 3
        hertz[first:stop] = 440 * 2 ** ((note.key - 69) / 12)
    return hertz


def rendered(recordings: Recordings, part: str) -> Iterator[Clip]:
    """A part of every song, half with each soundfont."""
    compose, programs = PARTS[part]
    programs = recordings.programs(programs)
    every = songs(recordings, part)
    for soundfont, batch in zip(
        _SOUNDFONTS, (every[: len(every) // 2], every[len(every) // 2 :]), strict=True
    ):
        scores = [list(compose(song)) for song in batch]
        chosen = [int(song.random.choice(programs)) for song in batch]
        for score, samples in zip(scores, _in_slots(scores, chosen, soundfont, part), strict=True):
            yield Clip(samples, pitch_of(score if part in _ONE_NOTE_AT_A_TIME else []))


def effects(recordings: Recordings) -> Iterator[Clip]:
    """A few notes on each of many programs, most of them bells and sound effects."""
    scores, programs = [], []
    for song in songs(recordings, "effects"):
        random = song.random
        choices = _EFFECTS if random.random() < 0.75 else list(range(128))
        programs.append(
            int(random.choice(recordings.programs(choices) or recordings.programs(_LEADS)))
        )
        step_s, count = random.uniform(0.1, 0.6), random.choice([1, 1, 2, 4])
        length_s = step_s if count > 1 else random.uniform(0.3, 2)
        scores.append(
            [Note(n * step_s, length_s, int(random.integers(54, 84)), 99) for n in range(count)]
        )
    return (
        Clip(each[: 3 * RATE]) for each in _in_slots(scores, programs, _SOUNDFONTS[0], "effects")
    )


def sampled(recordings: Recordings, part: str) -> Iterator[Clip]:
    """A part of every song on one of the real instruments that can play it."""
    instruments = recordings.instruments(part)
    is_one_line = part in _ONE_NOTE_AT_A_TIME
    for song in songs(recordings, part):
        random = song.random
        score = list(PARTS[part][0](song))
        files = instruments[random.integers(len(instruments))]
        expression = random.uniform(0, 1) * (is_one_line and part != "bass")
        sounds = [_expressive(_nearest(files, note, random), expression, random) for note in score]
        yield Clip(_played(score, sounds), pitch_of(score if is_one_line else []))


def _nearest(files: dict[int, list[Path]], note: Note, random: np.random.Generator) -> Array:
    """The nearest note that was recorded, at this one's pitch and length."""
    key = min(files, key=lambda key: abs(key - note.key))
    sound = _loaded(files[key][random.integers(len(files[key]))])
    length = round((note.length_s + _RELEASE_S) * RATE)
    semitones = note.key - key + random.normal(0, 0.05)
    sound = soxr.resample(sound[: 2 * length], RATE * 2 ** (semitones / 12), RATE)[:length]
    release = np.minimum(np.arange(len(sound))[::-1] / (_RELEASE_S * RATE), 1)
    return np.asarray(sound * release / np.abs(sound).max())


def _expressive(sound: Array, amount: float, random: np.random.Generator) -> Array:
    """A note with vibrato and a swell, by an ``amount`` from 0 to 1."""
    time = np.arange(len(sound)) / RATE
    turns = 2 * np.pi * random.uniform(4.5, 7)
    depth = 0.015 * amount**3 * np.minimum(time / 0.3, 1)
    swell = np.interp(time, np.linspace(0, time[-1], 3), random.normal(0, 0.4 * amount, 3))
    return np.interp(time + depth * np.sin(turns * time) / turns, time, sound) * np.exp(swell)


def acoustic_drums(recordings: Recordings) -> Iterator[Clip]:
    """Each song's drum part on a recorded rock kit. There are too few kits to hold one out."""
    every = [] if recordings.is_validation else songs(recordings, "acoustic drums")
    for first, kit in enumerate(_ACOUSTIC_KITS[: len(every)]):
        scores = [
            [note._replace(key=max(note.key, KICKS[-1])) for note in song.drums()]
            for song in every[first :: len(_ACOUSTIC_KITS)]
        ]
        yield from map(Clip, _in_slots(scores, [0] * len(scores), kit, "kit"))


def sampled_drums(recordings: Recordings) -> Iterator[Clip]:
    """Each song's drum part, on a random kit of recorded hits. They are too few to hold any out."""
    for song in () if recordings.is_validation else songs(recordings, "drums"):
        random = song.random
        score = list(song.drums())
        kit: dict[int, Array] = {}
        for key in sorted({note.key for note in score}):
            files = recordings.drum_hits(
                *next((names for keys, names in _KIT if key in keys), _FILLS)
            )
            hit = _loaded(files[random.integers(len(files))])
            hit = soxr.resample(hit, RATE * random.uniform(0.8, 1.25), RATE)
            level_db = random.normal(-8 if key in TIMEKEEPERS else 0, 3)
            kit[key] = hit / np.abs(hit).max() * 10 ** (level_db / 20)
        yield Clip(_played(score, [kit[note.key] for note in score]))


def _played(score: list[Note], sounds: list[Array]) -> Array:
    samples = np.zeros(LENGTH, np.float32)
    for note, sound in zip(score, sounds, strict=True):
        target = samples[round(note.start_s * RATE) :][: len(sound)]
        target += sound[: len(target)] * (note.velocity / 127) ** 2
    return samples


def _in_slots(
    scores: list[list[Note]], programs: list[int], soundfont: str, part: str
) -> list[Array]:
    """Each score's ``(LENGTH,)`` samples, from one run of the synthesiser."""
    starts_s = [_SLOT_S * slot for slot in range(len(scores))]
    notes = [
        note._replace(start_s=note.start_s + start_s)
        for start_s, score in zip(starts_s, scores, strict=True)
        for note in score
    ]
    changes = list(zip(starts_s, programs, strict=True))
    samples = render(notes, changes, drums=part == "drums", rate=RATE, soundfont=soundfont)
    return [padded(samples, round(start_s * RATE), LENGTH) for start_s in starts_s]
