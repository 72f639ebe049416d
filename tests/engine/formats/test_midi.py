import mido
import numpy as np
import pytest

from tests.midi_bytes import END, OFF, ON, bend, chunk, control, midi_file
from unweave import UnweaveError
from unweave.formats.midi import lines_of, read_midi, together
from unweave.project.guides import Score

NOTE = [(0, ON), (480, OFF)]
PLAIN = midi_file([*NOTE, END])
SLOW = (0, b"\xff\x51\x03\x0f\x42\x40")


def read(tmp_path, data, **options):
    (tmp_path / "s.mid").write_bytes(data)
    return read_midi(tmp_path / "s.mid", **options)


ONE_NOTE = {
    "odd key signature": midi_file([(0, b"\xff\x59\x02\xee\x01"), *NOTE, END]),
    "unknown chunk": PLAIN[:14] + chunk(b"XFIH", b"MTrk and more") + PLAIN[14:],
    "unknown meta event": midi_file([(0, ON), (200, b"\xff\x60\x01\x00"), (280, OFF), END]),
    "RIFF": b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + PLAIN + b"LIST\4\0\0\0INFO",
    "running status after meta": midi_file([(0, ON), (0, b"\xff\x01\x01a"), (480, b"\x45\0"), END]),
    "running status after sysex": midi_file(
        [(0, ON), (80, b"\xf0\x01\xf7"), (400, b"\x45\0"), END]
    ),
    "no end of track": midi_file(NOTE),
    "trailing bytes": PLAIN + b"\x1a" * 50,
    "longer header": chunk(b"MThd", PLAIN[8:14] + b"\0\0") + PLAIN[14:],
    "overstated length": PLAIN[:18] + b"\0\0\1\0" + PLAIN[22:],
    "never released": midi_file([(0, ON), (480, END[1])]),
    "all notes off": midi_file([(0, ON), control(123, 0, 480), (900, END[1])]),
    "all sound off": midi_file([control(64, 127), (0, ON), control(120, 0, 480), (900, END[1])]),
    "pedal in another track": midi_file(
        [control(64, 127), control(64, 0, 480)], [(0, ON), (9, OFF)]
    ),
    "25 frames a second": midi_file([SLOW, (0, ON), (500, OFF)], division=0xE728),
}


@pytest.mark.parametrize("case", ONE_NOTE)
def test_files_as_sequencers_write_them(tmp_path, case):
    (line,) = read(tmp_path, ONE_NOTE[case])
    np.testing.assert_allclose([*line.notes.ranges()[0], *line.notes.hertz], [0, 0.5, 440])


@pytest.mark.parametrize(
    ("events", "ranges"),
    [
        ([(0, ON), (480, ON), (0, OFF), (480, OFF)], [[0, 0.5], [0.5, 1]]),
        ([(0, ON), (480, OFF), (0, ON), (480, OFF)], [[0, 0.5], [0.5, 1]]),
        ([(0, ON), (240, ON), (240, OFF), (480, OFF)], [[0, 0.5], [0.25, 1]]),
        ([(0, ON), (480, ON), (480, OFF), (900, END[1])], [[0, 0.5], [0.5, 1]]),
        ([(0, ON), (0, OFF), (480, ON), (480, OFF)], [[0, 0], [0.5, 1]]),
        ([(0, OFF), (0, ON), (480, ON), (480, OFF)], [[0, 0], [0.5, 1]]),
        ([(0, OFF), (0, ON), (480, OFF)], [[0, 0.5]]),
        ([(0, ON), control(123, 0), (480, OFF)], [[0, 0.5]]),
    ],
)
def test_repeats_of_one_key(tmp_path, events, ranges):
    np.testing.assert_allclose(read(tmp_path, midi_file(events))[0].notes.ranges(), ranges)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Flûte ピアノ".encode(), "Flûte ピアノ"),
        ("Скрипка\0".encode("utf-8-sig"), "Скрипка"),
        ("Flûte".encode("cp1252"), "Fl\ufffdte"),
        ("Alto ÀÉÈ".encode("cp1252"), "Alto \ufffd\ufffd\ufffd"),
    ],
)
def test_names_are_utf8_and_no_other_alphabet_is_guessed(tmp_path, text, name):
    assert (
        read(tmp_path, midi_file([(0, b"\xff\x03" + bytes([len(text)]) + text), *NOTE]))[0].name
        == name
    )


def test_independent_tracks_keep_their_own_tempo(tmp_path):
    for file_format, stops in ((1, [1, 1]), (2, [1, 0.5])):
        lines = read(tmp_path, midi_file([SLOW, *NOTE], NOTE, file_format=file_format))
        assert together(lines).stops.tolist() == stops


def test_drop_frame_division(tmp_path):
    (line,) = read(tmp_path, midi_file([(0, ON), (3000, OFF)], division=0xE364))
    assert line.notes.stops[0] == pytest.approx(1.001)


OCTAVE_RANGE = [control(101, 0), control(100, 0), control(6, 12)]


@pytest.mark.parametrize(
    ("tracks", "semitones"),
    [
        ([[(0, ON), bend(-1, 240), (240, OFF)]], [0, -2]),
        ([[bend(0.5), *NOTE]], [1, 1]),
        ([[*OCTAVE_RANGE, (0, ON), bend(0.5, 240), (240, OFF)]], [0, 6]),
        ([[*OCTAVE_RANGE, control(99, 1), control(6, 90), bend(0.5), *NOTE]], [6, 6]),
        ([[*OCTAVE_RANGE, bend(-1, 240)], NOTE], [0, -12]),
        ([[bend(-1), (0, ON), control(121, 0, 240), (240, OFF)]], [-2, 0]),
        ([[bend(-1), *NOTE], NOTE], [0, 0]),
    ],
)
def test_pitch_bend(tmp_path, tracks, semitones):
    notes = read(tmp_path, midi_file(*tracks))[-1].notes
    np.testing.assert_allclose(
        notes.at(np.array([0.1, 0.4]))[0], 440 * 2 ** (np.array(semitones) / 12)
    )


def test_bends_stay_with_their_notes_when_lines_are_joined(tmp_path):
    lines = read(tmp_path, midi_file(NOTE, [(0, ON), bend(-1, 240), (240, OFF)]))
    np.testing.assert_allclose(together(lines).at(np.array([0.4]))[:, 0], [440, 392], atol=0.01)


def test_every_cut_is_refused_or_reported(tmp_path):
    data = midi_file([*NOTE, END], [*NOTE, END])
    for length in range(4, len(data) - 1):
        remarks = []
        try:
            read(tmp_path, data[:length], warn=remarks.append)
        except UnweaveError as error:
            remarks.append(str(error))
        assert "cut short" in remarks[0]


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
    notes = together(lines_of(Score(path, 1), lines))
    np.testing.assert_allclose(
        [notes.starts, notes.stops, notes.hertz], [[0, 1.5], [1.5, 2.5], [440, 880]]
    )
    assert together(lines_of(Score(path, channel=10), lines)).drums.all()
    with pytest.raises(UnweaveError, match="track 0 has no notes; the tracks with notes are 1, 2"):
        lines_of(Score(path, 0), lines)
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
