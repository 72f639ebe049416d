import csv

import numpy as np
import pytest
import soundfile

from tests.sounds import assert_adds_up, separated
from unweave import Source, UnweaveError
from unweave.audio.decode import decode

pytestmark = pytest.mark.usefixtures("one_core")


def test_every_ordinary_file_opens_whole_and_separates(shared):
    folder = shared / "formats/audio"
    rows = list(csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()))
    assert rows
    for row in rows:
        recording = decode(folder / row["file"])
        lengths = {row["frames_pyav"], "" if "removed" in row["file"] else row["frames_soundfile"]}
        assert str(recording.frames) in lengths, row["file"]
        assert (recording.sample_rate, recording.channels) == (
            int(row["sample_rate"]),
            int(row["channels"]),
        )
        assert not recording.notes, row["file"]
        level = 10 * np.log10(np.mean(recording.samples.astype(float) ** 2))
        assert level == pytest.approx(float(row["rms_db"]), abs=0.3), row["file"]
        start = recording.samples[: recording.sample_rate]
        result = separated(
            start, [Source(name="a"), Source(name="b")], recording.sample_rate, iterations=2
        )
        assert_adds_up(result.audio, start)


def test_samples_are_exact(trio):
    np.testing.assert_array_equal(decode(trio.path).samples, trio.samples)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "a folder"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("Dear diary, " * 100), "not an audio or video file"),
        (lambda path: soundfile.write(path, np.zeros((0, 2)), 8000), "holds no sound"),
        (lambda path: soundfile.write(path, np.zeros((9, 33)), 8000), "33 channels"),
        (
            lambda path: soundfile.write(path, [0] * 4000 + [np.nan], 8000, "FLOAT"),
            "0.500 s is NaN",
        ),
    ],
)
def test_bad_files_are_named_with_the_cause(tmp_path, make, words):
    make(tmp_path / "bad.wav")
    with pytest.raises(UnweaveError, match=f"bad.wav: .*{words}"):
        decode(tmp_path / "bad.wav")
