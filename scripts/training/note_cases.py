"""Validation cases whose notes are known: to be found, and to be separated by."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.signal
import soxr

from scripts.training.corpus.banks import FRAME_S, FRAMES, LENGTH, RATE, Corpus
from scripts.training.mixing.mixtures import Mixture
from scripts.training.mixing.recital import Recital, Track
from scripts.training.note_scores import note_scores
from scripts.training.validation_cases import Case, hints_on
from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.notes.finding import find_notes
from unweave.project.pitches import key_hertz
from unweave.runtime.steps import run_to_end

_RATE = 22050
_CLICKS = 2
_HELD_FRAMES = 12
"""Only a note that lasts so long is clicked."""
_KINDS = {"line": "pitched", "chords": "pitched"}


@dataclass(frozen=True, eq=False)
class Transcript:
    samples: Array
    true: Array
    """``(notes, 3)``: the start, the stop and the key of each."""

    def scores(self) -> tuple[float, float]:
        """The precision and the recall."""
        found = run_to_end(find_notes(Recording(self.samples, _RATE))).sure()
        return note_scores(self.true, np.column_stack([found.starts, found.stops, found.keys]))

    def score(self) -> float:
        """Minus the F-measure's shortfall, in dB."""
        precision, recall = self.scores()
        return float(-10 * np.log10(1.01 - 2 * precision * recall / (precision + recall + 1e-9)))


def transcript(scene: str, corpus: Corpus, random: np.random.Generator) -> Transcript:
    """Of instruments alone, as a singer's notes are not known."""
    tracks, stems = _performed(scene, corpus, random)
    played = [
        (track, stem) for track, stem in zip(tracks, stems, strict=True) if track.kind != "voice"
    ]
    true = [(n.start_s, n.stop_s, np.median(n.keys)) for track, _ in played for n in track.notes]
    if not true:
        return transcript(scene, corpus, random)
    return Transcript(np.sum([stem for _, stem in played], axis=0), np.array(true))


def in_parts(scene: str, guide: str, corpus: Corpus, random: np.random.Generator) -> Case:
    """Players of whom only the number is known (`blind`), who are `clicked`, `painted` or given
    their `pitch`; or one who is clicked and `lone`."""
    tracks, stems = _performed(scene, corpus, random)
    truth = {f"{track.kind} {n}": stems[n] for n, track in enumerate(tracks)}
    mixture = Mixture.of_samples(stems, _RATE)
    sources: list[dict[str, Any]] = []
    for name, track, share in zip(truth, tracks, mixture.shares, strict=True):
        sources.append({"name": name, "kind": _KINDS.get(track.kind, track.kind)})
        if guide == "painted":
            sources[-1]["marks"] = hints_on(mixture, share, random)
        elif guide == "pitch":
            sources[-1]["pitch"] = {"points": _pitch_track(track)}
        elif guide != "blind":
            sources[-1]["notes"] = _clicks(track, random)
    if guide == "lone":
        if not (clicked := [source for source in sources if source["notes"]]):
            return in_parts(scene, guide, corpus, random)
        sources = [clicked[random.integers(len(clicked))]]
        truth = {sources[0]["name"]: truth[sources[0]["name"]]}
    return Case(np.sum(stems, axis=0), _RATE, sources, truth, is_blind=guide == "blind")


def _performed(
    scene: str, corpus: Corpus, random: np.random.Generator
) -> tuple[list[Track], list[Array]]:
    """The players, and the ``(length, 1)`` sound of each in their room."""
    recital = Recital(corpus, random)
    tracks, response = recital.tracks(scene), recital.response()
    heard = (scipy.signal.oaconvolve(track.samples, response)[:LENGTH] for track in tracks)
    return tracks, [0.03 * soxr.resample(each, RATE, _RATE)[:, None] for each in heard]


def _pitch_track(track: Track) -> Array:
    """``(frames, 2)`` seconds and hertz."""
    hertz = np.zeros(2 * FRAMES)
    for note in track.notes:
        hertz[round(note.start_s / FRAME_S) :][: len(note.keys)] = key_hertz(note.keys)
    return np.column_stack([np.arange(FRAMES) * FRAME_S, hertz[:FRAMES]])


def _clicks(track: Track, random: np.random.Generator) -> list[dict[str, Any]]:
    held = [note for note in track.notes if len(note.keys) >= _HELD_FRAMES]
    clicks = []
    for index in random.permutation(len(held))[:_CLICKS]:
        note = held[index]
        frame = round(random.uniform(0.3, 0.7) * len(note.keys))
        clicks.append({"at": [note.start_s + frame * FRAME_S, float(key_hertz(note.keys[frame]))]})
    return clicks
