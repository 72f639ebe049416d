"""Guides on the recording's clock: bends that follow their notes, and times that do not fit."""

import numpy as np
import pytest

from tests.duet import Duet
from tests.midi_bytes import OFF, ON, bend, midi_file
from tests.sounds import RATE
from unweave import Project, Source, UnweaveWarning, separate_samples
from unweave.audio.recording import Recording
from unweave.events.pitch.reading import pitches_of, voices_at
from unweave.guidance.scene import build_scene
from unweave.project.guides import Pitch, Score
from unweave.project.marks import Band, Span
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache

NOISE = Recording(np.random.default_rng(0).normal(0, 0.1, (3 * RATE, 1)).astype("f4"), RATE)


def notes_on(tmp_path, **guides):
    sources = (Source(name="a", **guides), Source(name="rest", kind="noise"))
    project = Project(audio=tmp_path / "in.wav", sources=sources)
    return " ".join(run_to_end(build_scene(project, NOISE, WorkCache())).notes)


@pytest.mark.parametrize(
    ("guides", "words"),
    [
        ({"silent": ((500, 1500),)}, ["silent ranges of 'a'", "wholly", "milliseconds"]),
        (
            {"marks": (Span((0, RATE)), Span((RATE, 2 * RATE)))},
            ["marks of 'a'", "mostly", "samples"],
        ),
        ({"pitch": Pitch(points=((4, 220), (9, 220)))}, ["pitches of 'a'", "4 to 9 s", "3.0 s"]),
    ],
)
def test_guides_past_the_end_are_reported(tmp_path, guides, words):
    notes = notes_on(tmp_path, **guides)
    assert all(word in notes for word in words), notes
    assert ("would fit" in notes) == ("pitch" not in guides)


def test_guides_that_fit_are_not(tmp_path):
    marks = (Band((100, 200)), Span((1, 2)), Span((2.5, 3.4)))
    assert not notes_on(tmp_path, marks=marks, pitch=Pitch(points=((0, 220), (3.1, 220), (60, 0))))


def test_a_pitch_file_in_milliseconds_warns_until_its_unit_is_given(tmp_path):
    path = tmp_path / "f0.csv"
    path.write_text("0,200\n700,220\n2990,240")
    with pytest.warns(UnweaveWarning, match=r"f0.csv run from 0 to 2990 s.*milliseconds"):
        sources = [{"name": "a", "pitch": {"file": str(path)}}]
        separate_samples(NOISE.samples, RATE, sources, settings={"iterations": 1})
    assert not notes_on(tmp_path, pitch=Pitch(file=path, unit="ms"))


def test_a_score_past_the_end_is_reported(tmp_path):
    path = tmp_path / "s.mid"
    path.write_bytes(midi_file([(0, ON), (960, OFF), (3000, ON), (9600, OFF)]))
    assert "notes in s.mid" in notes_on(tmp_path, score=Score(path, align=False))
    assert not notes_on(tmp_path, score=Score(path))
    assert "wholly" in notes_on(tmp_path, score=Score(path, offset_s=60))


def test_bends_follow_the_alignment_and_the_offset(tmp_path):
    duet = Duet(tmp_path)
    tracks = []
    for channel, keys in enumerate(duet.keys):
        track = []  # each pair of notes is written as one, bent in the middle
        for first, second in keys.reshape(-1, 2).tolist():
            wheel = [bend(0), bend((second - first) / 12, 400)]
            reset, move = ((ticks, bytes([0xE0 | channel]) + data[1:]) for ticks, data in wheel)
            strike = bytes([0x90 | channel, first])
            track += [reset, (0, strike + b"\x40"), move, (400, strike + b"\0")]
        octave = [(0, bytes([0xB0 | channel, *pair])) for pair in ((101, 0), (100, 0), (6, 12))]
        tracks.append(octave + track)
    (tmp_path / "bent.mid").write_bytes(midi_file(*tracks))
    source = Source(name="upper", score=Score(tmp_path / "bent.mid", 0, offset_s=0.25))
    pitches = run_to_end(pitches_of(source, Recording(duet.samples, RATE), WorkCache()))
    middles = (duet.edges[:-1] + duet.edges[1:]) / 2
    heard = duet.hertz[0][(middles * RATE).astype(int)]
    np.testing.assert_allclose(voices_at(pitches, middles + 0.25)[0], heard, rtol=1e-3)
