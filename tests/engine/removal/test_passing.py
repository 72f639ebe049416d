import numpy as np
import pytest

from tests.sounds import RATE, sdr, tune
from tests.spoiled import Spoiled, box, place, programme, rasp, squeal
from unweave import UnweaveError
from unweave.audio.recording import Recording
from unweave.project.marks import Band, Box, Brush, Eraser, Span
from unweave.removal import passing
from unweave.removal.passing import passing_sound
from unweave.removal.places import Place, places_of
from unweave.removal.similar import find_similar
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")


def taken(recording, where, others=(), **options):
    return run_to_end(passing_sound(recording, where, others, **options))


def score(case, where, others=()):
    true = case.unwanted[case.recording.span(where.time)]
    return sdr(true, taken(case.recording, where, others).samples)


@pytest.mark.parametrize("sound", [squeal(), rasp()], ids=["squeal", "rasp"])
def test_the_sound_is_taken_and_not_the_programme_under_it(sound):
    case = Spoiled({3: sound})
    span = case.recording.span(place(3).time)
    assert sdr(case.unwanted[span], case.samples[span]) < 6  # what cutting out the box gives
    assert score(case, place(3)) > 11


def test_a_selection_that_holds_nothing_foreign_loses_little():
    case = Spoiled({})
    span = case.recording.span(place(3).time)
    assert sdr(case.clean[span], case.clean[span] - taken(case.recording, place(3)).samples) > 18


def test_repeats_that_nobody_marked_are_not_learned_as_programme():
    case = Spoiled({start: squeal() for start in (1, 3, 5, 6.5)})
    assert score(case, place(3)) > 13


def test_another_occurrence_helps(monkeypatch):
    jingle = 2 * tune(0.6, 180, 9, note_s=0.15)
    case = Spoiled({2: jingle, 5.3: 0.8 * jingle})
    helped = score(case, place(2), [place(5.3)])
    monkeypatch.setattr(passing, "_MOST_ALIGNED", 0)
    assert helped > score(case, place(2), [place(5.3)]) + 1


def test_its_direction_helps():
    in_mono = score(Spoiled({3: rasp()}), place(3))
    assert score(Spoiled({3: rasp()}, pan=0.5), place(3)) > in_mono + 3


def test_nothing_is_taken_outside_the_marked_frequencies():
    case = Spoiled({3: rasp()})
    mark = box(3, hz=(3000, 7000))
    spectrum = np.abs(np.fft.rfft(taken(case.recording, Place(mark.time, (mark,))).samples[:, 0]))
    hertz = np.linspace(0, RATE / 2, len(spectrum))
    assert spectrum[hertz < 2700].mean() < 0.02 * spectrum[(hertz > 3000) & (hertz < 7000)].mean()


def test_a_long_selection_is_done_in_pieces():
    siren = np.tile(squeal(), 12)
    case = Spoiled({4: siren}, seconds=15)
    assert score(case, Place((3.9, 11.3), (Span((3.9, 11.3)),))) > 11


@pytest.mark.parametrize("mark", [Band((6000, 6200)), Box((0.2, 7.8), (6000, 6200))])
def test_a_whine_throughout_is_told_by_its_neighbours_in_frequency(mark):
    whine = 0.05 * np.sin(2 * np.pi * 6100 * np.arange(8 * RATE) / RATE)
    case = Spoiled({0: whine})
    [everywhere] = places_of([mark], 8)
    assert score(case, everywhere) > 20


def test_all_of_a_recording_cannot_be_removed():
    with pytest.raises(UnweaveError, match="covers the whole recording"):
        taken(Spoiled({}, seconds=2).recording, Place((0, 2), (Span((0, 2)),)))


@pytest.mark.parametrize("level", [0, 1e-25, 1e15])
@pytest.mark.parametrize("time", [(0, 0.5), (1, 1.00001), (1, 1.004), (1.8, 2)])
def test_any_level_and_any_place_give_finite_samples(level, time):
    recording = Recording(Spoiled({1: rasp()}, seconds=2, pan=0.3).samples * level, RATE)
    samples = taken(recording, Place(time, (Span(time),)), fill=True).samples
    assert samples.shape == recording.samples[recording.span(time)].shape
    assert np.abs(samples).max(initial=0) <= 3 * level


def test_a_hole_is_noticed_and_filled_from_nearby():
    clean = np.tile(programme(1.2), (6, 1))
    case = Spoiled({3: 60 * rasp()[3000:5500]}, clean=clean)
    where = Place((2.98, 3.18), (Span((2.98, 3.18)),))
    span = case.recording.span(where.time)
    plain = taken(case.recording, where)
    filled = taken(case.recording, where, fill=True)
    assert plain.hidden_s == pytest.approx(0.16, abs=0.05)
    assert taken(Spoiled({3: squeal()}).recording, place(3)).hidden_s == 0
    assert sdr(clean[span], case.samples[span] - plain.samples) < 3
    assert sdr(clean[span], case.samples[span] - filled.samples) > 10


def test_marks_whose_times_touch_are_one_place():
    first = Box((1, 2), (100, 200))
    stroke = Brush(((2.05, 300),), radius_s=0.1, radius_octaves=1)
    rubber = Eraser(((1.5, 150), (5.5, 150)), radius_s=0.1, radius_octaves=1)
    last = Span((5, 20))
    assert places_of([last, first, stroke, rubber, Span((3, 4), says="not here")], 8) == [
        Place((1, pytest.approx(2.15)), (first, stroke, rubber)),
        Place((5, 8), (last, rubber)),
    ]


def test_similar_sounds_are_found_across_a_long_recording_and_others_are_not():
    repeats = {9: squeal(), 19: 0.5 * squeal(pitch=1.04), 29.3: squeal(pitch=0.97)}
    case = Spoiled({2: squeal(), 14: rasp(), 24: rasp(1)} | repeats, seconds=30)
    matches = run_to_end(find_similar(case.recording, [place(2)], 0.5))
    assert [match.place.time[0] + 0.05 for match in matches] == pytest.approx([*repeats], abs=0.04)
    assert matches[0].place.marks[0].hz == box(2).hz
