import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import scipy.signal
from msgspec.structs import replace

from tests.duet import Duet, played
from tests.sounds import RATE, assert_adds_up, hits, sdr, separated
from unweave import Source, UnweaveError
from unweave.audio.recording import Recording
from unweave.guidance.pitch.reading import pitches_of
from unweave.guidance.pitch.tracking import suggest_melody
from unweave.guidance.references import find_offset
from unweave.project.guides import Example, Pitch, Reference, Score
from unweave.project.learned import load_learned
from unweave.project.marks import Box
from unweave.project.model import Dictionary
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache
from unweave_app.cli import main

SAMPLE_MODEL = Path(__file__).parents[2] / "samples/format-1.unweave-model"
each_method = pytest.mark.parametrize("method", ["auto", "gem", "fshmm"])


@pytest.fixture
def duet(tmp_path):
    return Duet(tmp_path)


@each_method
def test_pitch_tracks(duet, method):
    sources = [Source(name=str(n), pitch=Pitch(file=duet.track(n))) for n in range(2)]
    assert duet.worst(separated(duet.samples, sources, method=method).audio) > 8


def test_a_score_is_aligned_to_a_changing_tempo(duet):
    sources = [Source(name=str(n), score=Score(duet.midi(), n + 1)) for n in range(2)]
    recording = Recording(duet.samples, RATE)
    (notes,) = run_to_end(pitches_of(sources[0], recording, WorkCache()))
    assert np.median(np.abs(notes.starts - duet.edges[:-1])) < 0.06
    assert duet.worst(separated(duet.samples, sources).audio) > 7
    fixed = replace(sources[0], score=Score(duet.midi(), 1, align=False, offset_s=0.25))
    np.testing.assert_allclose(
        run_to_end(pitches_of(fixed, recording, WorkCache()))[0].starts[:2], [0.25, 0.25 + 5 / 12]
    )


def test_a_drum_track_picks_out_the_drums(duet):

    drums = hits(11, 1)[:, None].astype(np.float32)
    hit = mido.Message("note_on", channel=9, note=38)
    track = [
        message
        for n in range(22)
        for message in (hit.copy(time=470 if n else 125), hit.copy(velocity=0, time=10))
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(duet.folder / "drums.mid")
    source = Source(name="drums", score=Score(duet.folder / "drums.mid", align=False))
    assert sdr(drums, separated(duet.samples + drums, [source]).audio[0]) > 7


@each_method
def test_examples_from_files_and_saved_models_at_another_rate(duet, method):
    alone = [played(keys[::-1], duet.edges, 11 * RATE)[0] for keys in duet.keys]
    first = duet.write("first.wav", scipy.signal.resample_poly(alone[0], 3, 1), 3 * RATE)
    assert main(["learn", str(first), "--name", "upper", "--states", "12"]) == 0
    examples = [
        Example(model=Dictionary("upper")),
        Example(audio=duet.write("second.wav", alone[1])),
    ]
    sources = [Source(name=str(n), examples=(example,)) for n, example in enumerate(examples)]
    assert duet.worst(separated(duet.samples, sources, method=method).audio) > 5


def test_an_example_from_the_recording_itself(duet):
    samples = np.concatenate([*duet.stems[:, ::-1], duet.samples])
    sources = [
        Source(name=str(n), examples=(Example(time=(11 * n, 11 * n + 11)),)) for n in range(2)
    ]
    assert duet.worst([stem[22 * RATE :] for stem in separated(samples, sources).audio]) > 5


def test_useless_examples_and_references_are_named(duet):
    silence = duet.write("nothing.wav", np.zeros(RATE))
    for guide, words in (
        ({"examples": (Example(audio=silence),)}, "the example nothing.wav is silent"),
        ({"examples": (Example(time=(50, 60)),)}, "the example from 50 to 60 s holds less"),
        ({"examples": (Example(model=Dictionary("gone")),)}, "no model is called 'gone'"),
        ({"reference": Reference(silence)}, "the reference nothing.wav is silent"),
        ({"pitch": Pitch(file=duet.folder / "gone.csv")}, ".*gone.csv: no such file"),
    ):
        with pytest.raises(UnweaveError, match=f"source 'a': {words}"):
            separated(duet.samples, [Source(name="a", **guide)])


def test_stored_models_open_and_others_are_refused(tmp_path):
    assert load_learned(SAMPLE_MODEL).spectra.shape[0] == 3
    path = Path(shutil.copy(SAMPLE_MODEL, tmp_path / "m.npz"))
    arrays = dict(np.load(path))
    for change, words in (
        ({"version": 2}, "newer"),
        ({"spectra": np.array([{}])}, "not an Unweave model"),
        ({"hop_s": np.nan}, "damaged"),
    ):
        np.savez(path, **arrays | change)
        with pytest.raises(UnweaveError, match=words):
            load_learned(path)


@pytest.mark.parametrize("late_s", [0.04, -0.3])
def test_a_late_quiet_reference_with_the_wrong_phase(duet, late_s):
    rough = 0.01 * np.roll(
        scipy.signal.hilbert(duet.stems[0, :, 0]).imag, round(late_s * RATE)
    ).astype("f4")
    found = run_to_end(find_offset(Recording(rough[:, None], RATE), Recording(duet.samples, RATE)))
    assert found == pytest.approx(late_s, abs=0.012)
    result = separated(
        duet.samples, [Source(name="a", reference=Reference(duet.write("rough.wav", rough)))]
    )
    assert duet.worst(result.audio) > 10


def test_humming_an_octave_down_and_out_of_tune(duet):
    hum = played(duet.keys[0] - 12.3, duet.edges + 0.1, 11 * RATE, partials=3)[0]
    source = Source(name="a", reference=Reference(duet.write("hum.wav", hum), 0.1, hummed=True))
    assert duet.worst(separated(duet.samples, [source]).audio) > 6


def test_a_melody_is_suggested(duet):
    samples = duet.stems[0] + 0.3 * hits(11, 1)[:, None].astype(np.float32)
    times = (duet.edges[1:] + duet.edges[:-1]) / 2
    found = run_to_end(suggest_melody(Recording(samples, RATE), "pitched", (0, 1), WorkCache())).at(
        times
    )[0]
    assert np.mean(np.abs(found / duet.hertz[0][(times * RATE).astype(int)] - 1) < 0.02) > 0.9


@pytest.mark.parametrize("said", [True, False])
def test_imported_stems_change_only_where_an_edit_reaches(duet, said):
    sources = [
        Source(name=str(n), reference=Reference(duet.write(f"{n}.wav", stem), stem=said))
        for n, stem in enumerate(duet.stems)
    ]
    np.testing.assert_array_equal(separated(duet.samples, sources).audio, duet.stems)
    sources[0] = replace(sources[0], marks=(Box((3, 4), (0, 8000), says="not here"),))
    stems = np.array(separated(duet.samples, sources).audio)
    assert_adds_up(stems, duet.samples)
    reached = np.flatnonzero((stems != duet.stems).any(axis=(0, 2))) / RATE
    assert (reached[0], reached[-1]) == pytest.approx((3, 4), abs=0.1)
    assert np.abs(stems[0, round(3.1 * RATE) : round(3.9 * RATE)]).max() < 1e-5


def test_imported_stems_that_miss_something_still_add_up(duet):
    sources = [
        Source(name=str(n), reference=Reference(duet.write(f"{n}.wav", 0.9 * s), stem=True))
        for n, s in enumerate(duet.stems)
    ]
    stems = separated(duet.samples, sources).audio
    assert_adds_up(stems, duet.samples)
    assert duet.worst(stems) > 25
