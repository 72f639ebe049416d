"""Build the corpus. Banks that are there already are kept, so a run can be stopped and repeated."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import soxr

from scripts import speech
from scripts.training.corpus import instruments
from scripts.training.corpus.banks import LENGTH, RATE, Clip, write_bank
from scripts.training.corpus.recordings import Recordings, load, load_mono
from scripts.training.corpus.voices import Voice, tracked_pitch
from scripts.training.mixing.songs import Section
from unweave.arrays import Array, padded

_TUNES = 320
_ANALYSED_S = 13
"""How much of a voice the vocoder analyses."""


def _whole(files: Iterable[Path], most_s: int = 60, *, stereo: bool = False) -> Iterator[Clip]:
    return (Clip((load if stereo else load_mono)(file)[: most_s * RATE]) for file in files)


def _with_pitch(sounds: Iterable[Array]) -> Iterator[Clip]:
    return (Clip(samples, tracked_pitch(samples)) for samples in sounds)


def _joined(files: Sequence[Path], rate: int = RATE) -> Array:
    return np.concatenate([load_mono(file, rate) for file in files])


def _voice(files: Sequence[Path]) -> Voice:
    return Voice(
        np.resize(_joined(files[:6], speech.RATE), _ANALYSED_S * speech.RATE).astype(np.float64)
    )


def _tunes(recordings: Recordings) -> Sequence[Array]:
    """The pitches of random sung lines."""
    random = np.random.default_rng(int(recordings.is_validation))
    sections = [Section(random, 60 / random.uniform(65, 170)) for _ in range(_TUNES)]
    return [
        each.pitch_of(each.line(int(random.integers(50, 72)), [0.5, 0.5, 1, 1, 2], rests=0.1))
        for each in recordings.thinned(sections)
    ]


def _strung_notes(notes: Sequence[Path], random: np.random.Generator) -> Array:
    """A tune of single sung notes, picked at random."""
    pieces: list[Array] = []
    while sum(map(len, pieces)) < 1.5 * LENGTH:
        note = load_mono(notes[int(random.integers(len(notes)))])[
            : int(random.uniform(0.3, 1.5) * RATE)
        ]
        fade = np.minimum(np.arange(len(note))[::-1] / (0.06 * RATE), 1)
        pieces.append((note * fade / (note.std() + 1e-6)).astype(np.float32))
    return np.concatenate(pieces)


def _singers(recordings: Recordings) -> Iterator[Clip]:
    """Singers as they were recorded, and through the vocoder in the voices of many."""
    random = np.random.default_rng(0)
    for file in recordings.singing():
        yield from _with_pitch([load_mono(file), _strung_notes(recordings.sung_notes(), random)])
        yield Clip(*_voice([file]).transpose(random))


def _vocoded(recordings: Recordings, *, sung: bool) -> Iterator[Clip]:
    """Every speaker as a singer, or a third of them talking, through the vocoder. It adds the top
    octave."""
    random = np.random.default_rng(0)
    talkers, tunes = recordings.talkers(), _tunes(recordings)
    for voice in map(_voice, talkers if sung else talkers[::3]):
        if sung:
            yield from (Clip(*voice.sing(tunes[n], random)) for n in random.choice(len(tunes), 2))
        else:
            yield Clip(*voice.transpose(random, hertz=(85, 240)))


def _telephone_voices(recordings: Recordings, *, sung: bool) -> Iterator[Clip]:
    """A singer or a talker for every tune, from the few voices of the telephone prompts."""
    if not recordings.is_validation:
        voices = [Voice(samples) for samples in speech.talkers(seconds=90)]
        random = np.random.default_rng(0)
        for number, tune in enumerate(_tunes(recordings)):
            voice = voices[number % len(voices)]
            yield Clip(*(voice.sing(tune, random) if sung else voice.talk(random)))


def _prompts(recordings: Recordings) -> Iterator[Clip]:
    """The telephone prompts as they were recorded, which is closer than any other speech."""
    for samples in [] if recordings.is_validation else speech.talkers(seconds=900):
        yield Clip(soxr.resample(samples, speech.RATE, RATE))


def _record(stems: list[tuple[str, Path]]) -> Iterator[Clip]:
    """A produced song's stems, in stereo and of one length, each named after its part."""
    length = len(load(stems[0][1]))
    return (Clip(padded(load(file), 0, length), name=part) for part, file in stems)


def _banks(r: Recordings) -> dict[str, Callable[[], Iterable[Clip]]]:
    """What makes each bank, by the name under which `scripts.training.mixing` asks for it."""
    families = instruments.FAMILIES
    return {
        "recorded speech": lambda: _with_pitch(map(_joined, r.talkers())),
        "spoken phrases": lambda: _with_pitch(map(load_mono, r.phrases())),
        "prompts": partial(_prompts, r),
        "vocoded speech": partial(_vocoded, r, sung=False),
        "vocoded voice": partial(_vocoded, r, sung=True),
        "speech": partial(_telephone_voices, r, sung=False),
        "voice": partial(_telephone_voices, r, sung=True),
        "recorded voice": partial(_singers, r),
        **{f"rendered {each}": partial(instruments.rendered, r, each) for each in families},
        **{f"sampled {f}": partial(instruments.sampled, r, f) for f in families if f != "pads"},
        "synthesised bass": partial(instruments.synthesised, r, range(30, 52, 7)),
        "synthesised pads": partial(instruments.synthesised, r, range(46, 84, 9)),
        **{drum: partial(instruments.hits, r, drum) for drum in instruments.HITS},
        **{f"record {name}": partial(_record, stems) for name, stems in r.records()},
        "drum loops": lambda: _whole(r.drum_loops()),
        "recorded lead": lambda: _whole(r.played_phrases()),
        "backing": lambda: _whole(r.music(), 120, stereo=True),
        "rooms": lambda: _whole(r.rooms(), 2, stereo=True),
        "everyday": lambda: _whole(r.noises()),
        "steady": lambda: _whole(r.noises(steady=True)),
        "objects": lambda: _whole(r.objects(), 3),
        "effects": partial(instruments.effects, r),
    }


def _build(recordings: Recordings, folder: Path, bank: str) -> None:
    if not (folder / f"{bank}.npz").exists():
        write_bank(folder, bank, _banks(recordings)[bank]())
        print(folder.name, bank, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the clones")
    parser.add_argument("corpus", type=Path, help="the folder to build it in")
    parser.add_argument("--share", type=float, default=1, help="of the training sounds, up to 1")
    options = parser.parse_args()
    sides = {
        "validation": Recordings(options.recordings, is_validation=True),
        "training": Recordings(options.recordings, is_validation=False, share=options.share),
    }
    with ProcessPoolExecutor() as pool:
        for side, recordings in sides.items():
            list(pool.map(partial(_build, recordings, options.corpus / side), _banks(recordings)))


if __name__ == "__main__":
    main()
