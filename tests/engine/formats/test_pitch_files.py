import mido
import numpy as np
import pytest

from tests.engine.formats.test_labels import FORMS
from unweave import UnweaveError
from unweave.formats.midi import notes_of, read_midi
from unweave.formats.pitch_files import AmbiguousColumns, read_pitches
from unweave.project.guides import Score
from unweave.project.notes import Curve, Notes

TIMES = np.array([0.2, 1.2, 1.8, 2.2])
WANTED = [220, 0, 440, 440]


def read(tmp_path, content, **options):
    (tmp_path / "pitch.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_pitches(tmp_path / "pitch.csv", **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_track_as_people_save_it(tmp_path, form):
    text = "".join(
        f"{t / 100}\t{220.0 if t < 100 else 0.0 if t < 150 else 440.0}\n" for t in range(250)
    )
    np.testing.assert_array_equal(read(tmp_path, FORMS[form](text)).at(TIMES)[0], WANTED)


@pytest.mark.parametrize(
    "text",
    [
        "0,220,1\n1.5,440,1",
        "0,1,220\n1.5,1,440\n5,0.2,330",
        "Onset (s),Offset (s),MIDI\n0,1,57\n1.5,2.5,69",
        "FREQUENCY;Duration;TIME\n220;1;0\n440;1;1,5",
        "time,frequency,confidence\n0,220,0.9\n0.9,220,0.9\n1,nan,0.1\n1.4,-300,0\n1.5,440,1\n3,440,1",
    ],
)
def test_columns_in_any_order_that_can_be_told(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text).at(TIMES)[0], WANTED)


def test_an_ambiguous_order_is_named_and_can_be_given(tmp_path):
    text = "0,1,57\n1.5,2.5,69"
    with pytest.raises(
        AmbiguousColumns, match=r'could be .*\["time", "end", "midi"\].*pitch.columns'
    ):
        read(tmp_path, text)
    np.testing.assert_allclose(
        read(tmp_path, text, columns=("time", "end", "midi")).at(TIMES)[0], WANTED
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,0\n1,0", "holds no pitch"),
        ("0,220\n1,high\n2,220", "line 2: expected a pitch"),
        ("45678,4\n99999,3", "expected rows of seconds"),
    ],
)
def test_bad_pitch_files(tmp_path, text, words):
    with pytest.raises(UnweaveError, match=words):
        read(tmp_path, text)


def test_a_curve_says_nothing_where_it_was_not_drawn():
    curve = Curve.of([(1, 200), (2, 300), (2.1, None), (4, 100), (5, 0)])
    np.testing.assert_array_equal(
        curve.at(np.array([0, 1.5, 3, 4.5, 9]))[0], [np.nan, 250, np.nan, 100, np.nan]
    )


def test_midi_follows_tempo_changes_the_pedal_and_drums(tmp_path):
    note = mido.Message("note_on", note=69)
    tempo = [mido.MetaMessage("set_tempo", tempo=1_000_000, time=480)]
    piano = [
        note,
        note.copy(velocity=0, time=960),
        mido.Message("control_change", control=64, value=127),
    ]
    piano += [
        note.copy(note=81),
        note.copy(note=81, velocity=0, time=10),
        mido.Message("control_change", control=64, time=470),
    ]
    drums = [
        note.copy(channel=9, note=36, time=480),
        note.copy(channel=9, note=36, velocity=0, time=10),
    ]
    path = tmp_path / "song.mid"
    mido.MidiFile(tracks=list(map(mido.MidiTrack, (tempo, piano, drums)))).save(path)
    lines = read_midi(path)
    notes = notes_of(Score(path, 1), lines)
    np.testing.assert_allclose(
        [notes.starts, notes.stops, notes.hertz], [[0, 1.5], [1.5, 2.5], [440, 880]]
    )
    assert notes_of(Score(path, channel=10), lines).drums.all()
    with pytest.raises(UnweaveError, match="track 0 has no notes; the tracks with notes are 1, 2"):
        notes_of(Score(path, 0), lines)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(UnweaveError, match="damaged or cut short"):
        read_midi(path)


def test_other_programs_files(shared):
    folder = shared / "formats/annotations"
    for path in folder.glob("midi_*"):
        lines = read_midi(path)
        assert sum(len(line.notes.starts) for line in lines) == sum(
            m.type == "note_on" and m.velocity > 0
            for track in mido.MidiFile(path).tracks
            for m in track
        )
        assert max(line.notes.stops.max() for line in lines) <= mido.MidiFile(path).length + 1e-3
    assert isinstance(read_pitches(folder / "f0_vocadito.csv"), Curve)
    firsts = {
        "notes_vocadito": (0.6618, 0.952, 143.742),
        "notes_vamp_pyin": (0.1045, 0.3135, 229.67),
        "sv_regions_header": (1.1, 2.5, 620),
    }
    for name, first in firsts.items():
        notes = read_pitches(folder / f"{name}.csv")
        assert isinstance(notes, Notes)
        assert (notes.starts[0], notes.stops[0], notes.hertz[0]) == pytest.approx(first, abs=1e-3)


@pytest.mark.parametrize("cell", ["n/a", '""', "#DIV/0!", "about 0", "1\xa0000,5"])
@pytest.mark.parametrize("row", [0, 1])
def test_a_spoiled_row_is_never_dropped_silently(tmp_path, cell, row):
    rows = [f"{cell if n == row else n}\t220" for n in range(4)]
    (tmp_path / "f0.txt").write_text("\n".join(["time\thz", *rows]), "utf-8")
    with pytest.raises(UnweaveError, match=f"line {row + 2}"):
        read_pitches(tmp_path / "f0.txt")
