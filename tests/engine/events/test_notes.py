import numpy as np
import pytest
import soxr

from tests import quartet
from tests.sounds import RATE, hits, placed, sdr
from unweave.audio.recording import Recording
from unweave.events import Note, NoteTable, find_notes, sound_of, suggest_melody
from unweave.events.notes.editing import edited
from unweave.events.notes.parts import SURE, follow_parts, polyphony
from unweave.events.notes.tunes import match_tune
from unweave.networks.note_cues import TIMBRE_SIZE
from unweave.project import NoteMark, key_hertz
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")


def found_in(samples, rate=RATE):
    return run_to_end(find_notes(Recording(np.asarray(samples, np.float32), rate))).sure()


def steady(key, start_s, stop_s, player=0, **more):
    frames = round((stop_s - start_s) * 50)
    more = {"chance": 0.9, "classes": np.array([0, 0, 1, 0]), **more}
    return Note(
        round(start_s * 50), np.full(frames, float(key)), timbre=np.eye(TIMBRE_SIZE)[player], **more
    )


def table(*notes):
    return NoteTable(sorted(notes, key=lambda note: note.first))


def owners(notes, count, given=(), spare=0):
    said = np.zeros((len(notes), count))
    for note, part in given:
        said[notes.notes.index(note), part] = SURE
    return dict(zip(notes.notes, follow_parts(notes, said, spare=spare).T.tolist(), strict=True))


@pytest.mark.parametrize(
    ("tuning", "rate", "gain"), [(0, RATE, 1), (0.47, 44100, 1e-4), (-0.3, 8000, 1)]
)
def test_notes_are_found_in_any_tuning_at_any_rate_and_level(tuning, rate, gain):
    notes = found_in(gain * soxr.resample(quartet.samples(tuning), RATE, rate), rate)
    right = 0
    for (_, beat), key in np.ndenumerate(quartet.KEYS + tuning):
        start = quartet.START_S + beat * quartet.BEAT_S
        is_it = (np.abs(notes.keys - key) < 0.12) & (np.abs(notes.starts - start) < 0.06)
        right += (is_it & (np.abs(notes.stops - start - quartet.BEAT_S) < 0.08)).any()
    assert right >= 0.8 * max(quartet.KEYS.size, len(notes))
    assert polyphony(notes) == 4


def test_a_notes_curve_follows_its_vibrato_and_its_pan_is_known():
    time = np.arange(2 * RATE) / RATE
    keys = 62 + 0.4 * np.sin(2 * np.pi * 5 * time)
    phase = 2 * np.pi * np.cumsum(key_hertz(keys)) / RATE
    [note] = found_in(placed(sum(np.sin(n * phase) / n for n in range(1, 9)), -0.6)).notes
    assert np.median(np.abs(note.keys - np.interp(note.times, time, keys))) < 0.15
    assert note.pan == pytest.approx(-0.6, abs=0.02)


@pytest.mark.parametrize("samples", [np.zeros((1, 1)), np.zeros((RATE, 2)), hits(4, 0)[:, None]])
def test_silence_and_drums_have_no_notes(samples):
    assert not len(found_in(samples))


@pytest.mark.parametrize(("fixed", "change_places"), [(1, False), (5, True)])
def test_parts_that_were_heard_change_places_only_for_fixes_on_several_notes(fixed, change_places):
    high = [steady(72 + n % 3, n / 2, (n + 1) / 2, player=0) for n in range(10)]
    low = [steady(52 + n % 3, n / 2, (n + 1) / 2, player=1) for n in range(10)]
    notes = table(*high, *low)
    unsaid, marked = np.zeros((2, len(notes), 2))
    marked[[notes.notes.index(note) for note in low[:fixed]], 0] = 8
    last = notes.notes.index(low[-1])
    assert follow_parts(notes, unsaid)[0, last] == 1
    assert follow_parts(notes, marked)[0, last] == 0  # as hints
    assert follow_parts(notes, unsaid, mended=marked)[0, last] == (0 if change_places else 1)


def test_lines_that_cross_are_followed_by_their_timbres():
    rising = [steady(55 + 2 * n, n / 2, (n + 1) / 2, player=0) for n in range(10)]
    falling = [steady(74 - 2 * n, n / 2, (n + 1) / 2, player=1) for n in range(10)]
    owner = owners(table(*rising, *falling), 1, [(rising[0], 0)], spare=1)
    assert [owner[note][0] for note in rising + falling] == [0] * 10 + [1] * 10


def test_lines_of_one_timbre_are_followed_by_their_places():
    left = [steady(60 + 7 * (n % 2), n / 2, (n + 1) / 2, pan=-0.7) for n in range(10)]
    right = [steady(66 - 7 * (n % 2), n / 2, (n + 1) / 2, pan=0.7) for n in range(10)]
    owner = owners(table(*left, *right), 2, [(left[0], 0), (right[0], 1)])
    assert [owner[note][0] for note in left + right] == [0] * 10 + [1] * 10


def test_a_doubtful_note_counts_only_where_a_line_needs_it_and_a_unison_is_shared():
    upper = [steady(67, n, n + 1, chance=0.3 if n == 2 else 0.9) for n in range(8)]
    lower = [steady(64, n, n + 1) for n in range(8) if n != 5]
    ghost = steady(79, 4, 5, chance=0.3)
    owner = owners(table(*upper, *lower, ghost), 2)
    assert (owner[upper[2]], owner[upper[4]], owner[ghost]) == ([0, -1], [0, -1], [-1, -1])
    assert sorted(owner[upper[5]]) == [0, 1]


def test_a_part_that_was_given_a_chord_takes_chords():
    chords = [steady(key + n % 3, n, n + 1) for n in range(6) for key in (55, 59, 62)]
    melody = [steady(64 + n % 4, n / 2, (n + 1) / 2, player=1) for n in range(12)]
    owner = owners(table(*chords, *melody), 1, [(note, 0) for note in chords[:3]], spare=3)
    assert [owner[note][0] == 0 for note in chords + melody] == [True] * 18 + [False] * 12


def test_marks_draw_replace_and_drop_notes():
    found = table(steady(60, 1, 3, player=2), steady(67, 1, 2))
    hertz = float(key_hertz(60.2))
    marks = [
        NoteMark((1.5, hertz), points=((1, hertz), (1.98, hertz))),
        NoteMark((1.5, 392), "no note"),
        NoteMark((5, 440)),
        NoteMark((6, 440), "not here"),
    ]
    notes = edited(found, marks)
    np.testing.assert_allclose(
        np.column_stack([notes.starts, notes.stops, notes.keys]),
        [[1, 2, 60.2], [2, 3, 60], [4.9, 5.1, 69]],
        atol=0.02,
    )
    assert notes.notes[0].timbre[2] == 1


def test_a_note_is_heard_alone():
    clip = Recording(quartet.samples(), RATE).clip(slice(RATE, 6 * RATE))
    notes = run_to_end(find_notes(clip))
    heard = run_to_end(sound_of(clip, [notes.notes[notes.at(quartet.middle(2, 4))]]))
    true = np.zeros_like(quartet.samples())
    true[quartet.during(4)] = quartet.stems()[2, quartet.during(4)]
    assert sdr(true[clip.place], heard) > 8


@pytest.mark.parametrize(
    ("kind", "hertz", "part"),
    [("any", (0, 9000), 0), ("bass", (0, 9000), 3), ("any", (200, 300), 2)],
)
def test_the_suggested_melody_is_one_line(kind, hertz, part):
    melody = suggest_melody(found_in(quartet.samples()), kind, hertz=hertz)
    assert len(melody) >= 2
    assert {round(note.key) for note in melody} <= set(quartet.KEYS[part])


@pytest.mark.parametrize(("late_frames", "meant"), [(0, 0), (600, 1)])
def test_a_tune_that_an_instrument_doubles_is_the_singers(late_frames, meant):
    """The instrument has it more exactly. If that plays it at another time, it is meant."""

    def line(keys, first=0, kind=0):
        classes = np.eye(4)[kind]
        return [Note(first + 24 * n, np.full(24, k), classes=classes) for n, k in enumerate(keys)]

    tune = np.array([50.0, 52, 57, 53, 52, 48, 50, 59, 57, 52, 55, 47])
    sung = line(tune + (np.arange(12) == 5))
    notes = sorted([*sung, *line(tune + 12, late_frames, kind=2)], key=lambda note: note.first)
    lines = np.array([note not in sung for note in notes], int)
    shares = run_to_end(match_tune(NoteTable(line(tune + 3)), NoteTable(notes), lines))
    assert shares[lines == meant].mean() > 0.7
    assert shares[lines != meant].mean() < 0.1
