import numpy as np
import pytest

from tests.sounds import RATE, hits, placed
from unweave import events
from unweave.audio.recording import Recording
from unweave.project.marks import Harmonics, Lasso, time_span
from unweave.runtime.steps import run_to_end

TIME = np.arange(4 * RATE) / RATE


def sound_at(sound, point):
    found = run_to_end(events.sound_at(sound, point))
    return found.as_mark() if isinstance(found, events.Note) else found


def note(hertz, start, stop, partials=8, vibrato=0.0):
    phase = 2 * np.pi * hertz * np.cumsum(1 + vibrato * np.sin(2 * np.pi * 5.5 * TIME)) / RATE
    gate = np.clip(np.minimum(TIME - start, stop - TIME) * 100, 0, 1)
    return 0.1 * gate * sum(np.sin(n * phase) / n for n in range(1, partials + 1))


def recording(*sounds):
    hiss = 1e-3 * np.random.default_rng(0).standard_normal(len(TIME))
    return Recording(placed(sum(sounds) + hiss, 0), RATE)


@pytest.mark.parametrize("partial", [1, 2, 3, 5])
@pytest.mark.parametrize("vibrato", [0, 0.015])
def test_any_partial_gives_the_whole_note(partial, vibrato):
    sound = recording(note(220, 1, 2, vibrato=vibrato), note(587, 0.2, 3.5, partials=3))
    mark = sound_at(sound, (1.3, 222 * partial))
    assert isinstance(mark, Harmonics)
    assert np.median([hertz for _, hertz in mark.points]) == pytest.approx(220, rel=0.01)
    assert time_span(mark) == pytest.approx((1, 2), abs=0.08)


def test_a_click_on_a_fundamental_takes_its_note_and_not_the_chords_root():
    sound = recording(*(note(hertz, 1, 3) for hertz in (131, 196, 330, 523.5)))
    found = run_to_end(events.sound_at(sound, (2, 330)))
    assert found.key == pytest.approx(64, abs=0.1)
    assert found.time == pytest.approx((1, 3), abs=0.08)


def test_a_beep_above_all_notes_is_taken_with_its_partials():
    mark = run_to_end(events.sound_at(recording(note(2400, 1, 2, partials=3)), (1.5, 2420)))
    assert (mark.partials, mark.points[5][1]) == (3, pytest.approx(2400, rel=0.01))
    assert time_span(mark) == pytest.approx((1, 2), abs=0.08)


@pytest.mark.parametrize(("next_hz", "gap_s"), [(247, 0), (220, 0.05)])
def test_a_note_ends_where_the_next_begins(next_hz, gap_s):
    sound = recording(note(220, 1, 2), note(next_hz, 2 + gap_s, 3))
    assert time_span(sound_at(sound, (1.5, 440))) == pytest.approx((1, 2), abs=0.08)
    assert time_span(sound_at(sound, (2.5, 2 * next_hz))) == pytest.approx((2, 3), abs=0.1)


@pytest.mark.parametrize("late_s", [0, 0.06])
def test_a_hit_is_taken_from_its_attack_and_at_all_its_frequencies(late_s):
    mark = sound_at(recording(hits(4, 0)), (1.13 + late_s, 3000))
    assert isinstance(mark, Lasso)
    start, stop = time_span(mark)
    assert start == pytest.approx(1.11, abs=0.04)
    assert 1.2 < stop < 1.45
    frequencies = [hertz for _, hertz in mark.points]
    assert min(frequencies) < 100
    assert max(frequencies) > 7000


def test_a_clip_counts_in_the_seconds_of_its_recording():
    sound = recording(note(220, 1.5, 2.5))
    mark = sound_at(sound.clip(slice(RATE, 3 * RATE)), (2, 220))
    assert time_span(mark) == pytest.approx((1.5, 2.5), abs=0.08)


@pytest.mark.parametrize("point", [(0, 400), (2, 1000), (4, RATE / 2)])
def test_silence_and_hiss_give_nothing(point):
    assert sound_at(Recording(np.zeros((4 * RATE, 1), np.float32), RATE), point) is None
    assert sound_at(recording(), (2, point[1])) is None
