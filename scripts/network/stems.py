"""Step 1: render dry stems of random songs. Usage: python -m scripts.network.stems FOLDER

apt-get install fluidsynth fluid-soundfont-gm musescore-general-soundfont-lossless
apt-get install asterisk-core-sounds-{en,es,fr,it,ru}-g722
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from scripts import speech
from scripts.network.songs import SECONDS, Song
from scripts.network.voices import FRAME_S, FRAMES, Voice
from scripts.synth import Note, render
from unweave.arrays import Array, padded

RATE = 32000
SONGS = 320
LENGTH = round(SECONDS * RATE)
"""Of a stem, in samples."""
_SLOT_S = SECONDS + 2
"""Songs are rendered end to end, this far apart, so that each can die away."""
_SOUNDFONTS = (
    "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "/usr/share/sounds/sf2/MuseScore_General_Full.sf2",
)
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
"""For each part of a song, what composes it and the programs that may play it."""
ONE_NOTE_AT_A_TIME = ("bass", "lead", "soprano", "alto", "tenor", "low")


def songs(part: str) -> list[Song]:
    """The songs, ready to compose one part. Every part gets the same tempo and chords."""
    result = [Song(np.random.default_rng(number)) for number in range(SONGS)]
    for number, song in enumerate(result):
        song.random = np.random.default_rng([number, *part.encode()])
    return result


def pitch_of(notes: Iterable[Note]) -> Array:
    """``(FRAMES,)`` hertz, zero in rests. A note rings on for three frames."""
    hertz = np.zeros(FRAMES)
    for note in notes:
        first = round(note.start_s / FRAME_S)
        stop = round((note.start_s + note.length_s) / FRAME_S) + 3
        hertz[first:stop] = 440 * 2 ** ((note.key - 69) / 12)
    return hertz


def store(folder: Path, part: str, stems: Iterable[tuple[Array, Array]]) -> None:
    """Save a part's samples, at unit level, and its pitches, with a row for each stem."""
    sounds = []
    pitches = []
    for samples, pitch in stems:
        sounds.append(padded(samples / (samples.std() + 1e-9), 0, LENGTH))
        pitches.append(pitch)
    np.save(folder / f"{part}.npy", np.array(sounds, np.float16))
    np.save(folder / f"{part} pitch.npy", np.array(pitches, np.float32))
    print(part, flush=True)


def play(folder: Path, part: str) -> None:
    """Render and store an instrument's part of every song, half with each soundfont."""
    compose, programs = PARTS[part]
    stems = []
    for half, soundfont in enumerate(_SOUNDFONTS):
        batch = songs(part)[half * SONGS // 2 :][: SONGS // 2]
        scores = [list(compose(song)) for song in batch]
        notes = [
            note._replace(start_s=note.start_s + _SLOT_S * slot)
            for slot, score in enumerate(scores)
            for note in score
        ]
        changes = [
            (_SLOT_S * slot, int(song.random.choice(programs))) for slot, song in enumerate(batch)
        ]
        samples = render(notes, changes, drums=part == "drums", rate=RATE, soundfont=soundfont)
        for index, score in enumerate(scores):
            pitch = pitch_of(score if part in ONE_NOTE_AT_A_TIME else [])
            stems.append((padded(samples, round(index * _SLOT_S * RATE), LENGTH), pitch))
    store(folder, part, stems)


def vocalise(folder: Path) -> None:
    """Make and store a talker and a singer for every song."""
    voices = [Voice(samples, RATE) for samples in speech.talkers(seconds=90)]
    random = np.random.default_rng(0)
    talkers = (voices[number % len(voices)].talk(random) for number in range(SONGS))
    store(folder, "speech", talkers)
    tunes = []
    for song in songs("voice"):
        centre = int(random.integers(50, 72))
        tunes.append(pitch_of(song.line(centre, [0.5, 0.5, 1, 1, 2], rests=0.1)))
    singers = (voices[number % len(voices)].sing(tune, random) for number, tune in enumerate(tunes))
    store(folder, "voice", singers)


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(vocalise, folder)]
        jobs += [pool.submit(play, folder, part) for part in PARTS]
        for job in jobs:
            job.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
