import mido
import numpy as np
import pytest
import soundfile

from tests import quartet
from tests.sounds import RATE, read, sdr
from unweave.formats import read_midi
from unweave.formats.midi_writing import midi_bytes
from unweave.project import hertz_key
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("q.wav", quartet.samples(), RATE, "FLOAT")


def test_parts_and_notes_are_separated(tmp_path):
    assert main(["separate", "q.wav", "-o", "all", "--parts", "4"]) == 0
    assert quartet.worst(read(f"all/part {n}.wav") for n in range(1, 5)) > 9
    assert (
        main(
            [
                "separate",
                "q.wav",
                "-o",
                "one",
                "--note",
                "viola={},{}".format(*quartet.middle(2, 3)),
            ]
        )
        == 0
    )
    assert sdr(quartet.stems()[2], read("one/viola.wav")) > 9
    assert (
        main(
            ["separate", "q.wav", "-o", "x", "--note", "a=1,262", "--parts", "2", "--parts-of", "b"]
        )
        != 0
    )


def test_the_notes_of_a_part_or_of_a_recording_are_written(tmp_path):
    assert main(["notes", "q.wav", "-o", "alto.mid", "--parts", "4", "--source", "part 2"]) == 0
    [part] = read_midi(tmp_path / "alto.mid")
    np.testing.assert_allclose(hertz_key(part.notes.hertz), quartet.KEYS[1], atol=0.1)
    np.testing.assert_allclose(part.notes.starts, 0.3 + 0.6 * np.arange(12), atol=0.06)
    assert main(["notes", "q.wav", "-o", "all.mid"]) == 0
    assert len(read_midi(tmp_path / "all.mid")[0].notes.starts) == pytest.approx(48, abs=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("q.wav -o q.wav --overwrite", "replace the input"),
        ("q.wav -o a.mid --parts 1", "from 2 to 32"),
        ("q.wav -o a.mid --source oboe", "no source is called 'oboe'"),
        ("silent.wav -o a.mid", "No notes were found in silent"),
    ],
)
def test_what_cannot_be_done_is_named(tmp_path, capsys, arguments, words):
    soundfile.write("silent.wav", np.zeros(RATE), RATE)
    assert main(["notes", *arguments.split()]) != 0
    assert words in capsys.readouterr().err
    assert not (tmp_path / "a.mid").exists()


def test_a_file_keeps_the_tuning_and_ends_a_note_before_its_key_is_struck_again(tmp_path):
    notes = np.array([[0, 1.2, 60.3, 0], [1, 2, 60.3, -12], [1, 2, 64.3, 0]])
    (tmp_path / "a.mid").write_bytes(midi_bytes({"Geige ü 小": notes, "none": notes[:0]}))
    [part] = read_midi(tmp_path / "a.mid")
    np.testing.assert_allclose(sorted(part.notes.ranges().tolist()), [[0, 1], [1, 2], [1, 2]])
    np.testing.assert_allclose(sorted(hertz_key(part.notes.hertz)), notes[:, 2], atol=0.01)
    assert part.name == "Geige ü 小"
    assert {m.velocity for m in mido.MidiFile("a.mid") if m.type == "note_on"} == {100, 50}
