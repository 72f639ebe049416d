"""How well and how quickly notes are found, and what pointing at them gives.

With the folder of a training corpus, also on the real instruments that it holds out.
"""

import sys
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from scripts.training.note_scores import note_scores
from tests.benchmarks.common import cases, line, seconds, table
from tests.sounds import sdr
from unweave import Source
from unweave.audio.recording import Recording
from unweave.events import Note, find_notes, sound_at, sound_of, suggest_melody
from unweave.events.notes.finding import notes_along
from unweave.formats.pitch_files import read_pitches
from unweave.project import NoteMark, key_hertz
from unweave.runtime.steps import run_to_end

CLICKS = 6


def true_notes(case):
    """Each source's, from its pitch track, without the tracker's blips."""
    curves = (read_pitches(source.pitch.file) for source in case.project.sources)
    parts = (notes_along(curve, case.recording.duration) for curve in curves)
    return [[note for note in notes if len(note.keys) >= 5] for notes in parts]


def joined(notes):
    """``(notes, 3)`` starts, stops and keys. A pitch track does not show that a note is repeated,
    or that two play it, so notes of one pitch that touch count as one."""
    rows = []
    for start, stop, key in sorted((*note.time, note.key) for note in notes):
        if same := next((r for r in rows if abs(r[2] - key) < 0.5 and start < r[1] + 0.1), None):
            same[1] = max(same[1], stop)
        else:
            rows.append([start, stop, key])
    return np.array(rows)


def finding():
    table("Recordings", "Precision, %", "Recall, %")
    scores = []
    for case in cases("ensemble/pitch"):
        found = run_to_end(find_notes(case.recording)).sure()
        true = [note for notes in true_notes(case) for note in notes]
        scores.append(note_scores(joined(true), joined(found.notes)))
    line("`ensemble`", *np.rint(100 * np.mean(scores, axis=0)).astype(int))
    if len(sys.argv) > 1:
        from scripts.training.corpus.banks import Corpus
        from scripts.training.note_cases import transcript

        corpus = Corpus(Path(sys.argv[1], "validation"))
        corpus.banks = [b for b in corpus.banks if not b.startswith(("rendered", "synthesised"))]
        for scene in ("solo", "ensemble", "band"):
            scores = [
                transcript(scene, corpus, np.random.default_rng(n)).scores() for n in range(30)
            ]
            line(f"Held-out instruments: {scene}", *np.rint(100 * np.mean(scores, 0)).astype(int))


def alone(case, notes, kind="instrument"):
    marks = tuple(NoteMark(note.middle, points=note.points) for note in notes)
    sources = (Source(name="it", kind=kind, notes=marks), Source(name="rest"))
    return case.separate(replace(case.project, sources=sources))[0]


def pointing():
    random = np.random.default_rng(0)
    scores = {}
    for case in cases("ensemble/pitch"):
        recording, sources, clicked = case.recording, case.project.sources, []
        for source, true, notes in zip(sources, case.truth, true_notes(case), strict=True):
            held = [note for note in notes if len(note.keys) >= 16]
            picked = [held[n] for n in random.permutation(len(held))[:CLICKS]]
            points = [(note.middle[0], float(key_hertz(note.key))) for note in picked]
            taken = [run_to_end(sound_at(recording, point)) for point in points]
            taken = [note for note in taken if isinstance(note, Note)]
            clicked.append(replace(source, pitch=None, notes=tuple(map(NoteMark, points))))
            for count in (1, 3, CLICKS):
                title = f"One part beside `rest`, by {count} of the wand's clicks"
                scores.setdefault(title, []).append(sdr(true, alone(case, taken[:count])))
            span = recording.span(taken[0].time)
            heard = run_to_end(sound_of(recording, taken[:1]))
            scores.setdefault("One note alone", []).append(sdr(true[span], heard[span]))
        stems = case.separate(replace(case.project, sources=tuple(clicked)))
        scores.setdefault(f"All four, by {CLICKS} clicks each", []).append(case.score(stems))
        melody = suggest_melody(run_to_end(find_notes(recording)), "any")
        violin = case.truth[[source.name for source in sources].index("violin")]
        scores.setdefault("The violin, by Suggest a Melody", []).append(
            sdr(violin, alone(case, melody))
        )
    table("`ensemble`", "SDR")
    for title, values in scores.items():
        line(title, np.mean(values))


def speed():
    song = cases("songs/named")[0].recording
    sound = Recording(np.tile(song.samples, (2, 1)), song.sample_rate)
    table("Seconds of stereo", "Its notes are found in, s")
    line(round(sound.duration), seconds(lambda: run_to_end(find_notes(sound))))


if __name__ == "__main__":
    finding()
    pointing()
    speed()
