import json
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import unweave
from tests import microphones
from tests.sounds import RATE, read, sdr
from unweave import pipeline
from unweave.audio import channel_names
from unweave.audio.decode import decode
from unweave.project import copy_files_beside
from unweave.runtime import run_to_end
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")
FILES = [f"{name}.wav" for name in microphones.NAMES]
RECORDED, OWN = microphones.recorded(), microphones.own()


@pytest.fixture(autouse=True)
def session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    microphones.write(tmp_path)


def add_chunk(name, key, content):
    content += b"\0" * (len(content) % 2)
    body = Path(name).read_bytes()[8:] + key + struct.pack("<I", len(content)) + content
    Path(name).write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


def stamp(name, time_reference):
    add_chunk(name, b"bext", b"\0" * 338 + struct.pack("<Q", time_reference) + b"\0" * 256)


def opened(*names):
    return pipeline.open_recording(pipeline.project_of([Path(name) for name in names or FILES]))


def exported(folder="out", ending=""):
    return np.hstack([read(f"{folder}/{name}{ending}.wav") for name in microphones.NAMES])


def test_each_file_comes_back_with_its_name_format_and_tags():
    stamp("drums.wav", 123456)
    assert main(["debleed", ".", "-o", "out"]) == 0
    assert microphones.gains(exported()).min() > 10
    assert soundfile.info("out/bass.wav").subtype == "PCM_24"
    assert decode(Path("out/drums.wav")).tags["time_reference"] == "123456"
    assert main(["debleed", *FILES, "-o", "out", "--taken-out"]) == 0
    assert sdr(RECORDED, exported() + exported(ending=" bleed")) > 90


def test_the_inputs_are_never_replaced(capsys):
    assert main(["debleed", *FILES, "-o", ".", "--overwrite"]) == 2
    assert "would replace the input" in capsys.readouterr().err


def test_amounts_and_a_room_microphone():
    flags = ["--room", "flute", "--amount", "0.5", "--amount", "bass=0", "--format", "wav"]
    assert main(["debleed", *FILES, "-o", "out", *flags]) == 0
    np.testing.assert_allclose(exported()[:, [0, 2]], RECORDED[:, [0, 2]], atol=1e-6)
    assert 1 < microphones.gains(exported())[1] < 6.1


def test_one_file_of_many_channels_is_named_by_its_tracks():
    soundfile.write("all.wav", RECORDED, RATE, "FLOAT")
    tracks = "".join(
        f"<TRACK><INTERLEAVE_INDEX>{n}</INTERLEAVE_INDEX><NAME>{name}</NAME></TRACK>"
        for n, name in ((3, "Zoë &amp; Al"), (1, "Boom"))
    )
    add_chunk("all.wav", b"iXML", f"<BWFXML><TRACK_LIST>{tracks}</TRACK_LIST></BWFXML>".encode())
    assert channel_names(decode(Path("all.wav")), Path("all.wav")) == ["Boom", "all 2", "Zoë & Al"]
    assert main(["debleed", "all.wav", "-o", "out", "--together", "Boom", "all 2"]) == 0
    gains = microphones.gains(read("out/all.wav"))
    assert gains[2] > 5
    assert 0 < gains[0] < 8  # the drums now belong in it


def test_separate_recorders_are_lined_up_and_keep_their_own_clocks():
    def rerecorded(samples):
        return soxr.resample(samples[RATE + 123 :], RATE, 22050 / (1 + 2e-4))

    soundfile.write("drums.wav", rerecorded(RECORDED[:, 1]), 22050, "FLOAT")
    soundfile.write("flute.wav", RECORDED[: 7 * RATE, [2, 2]], RATE, "FLOAT")
    drums, flute = opened().project.beside
    assert drums.start_s == pytest.approx(1 + 123 / RATE, abs=0.005)
    assert drums.drift_ppm == pytest.approx(200, abs=25)  # two samples over its length
    assert (flute.start_s, flute.drift_ppm) == (0, None)
    assert main(["debleed", *FILES, "-o", "out"]) == 0
    for name in FILES:
        before, after = soundfile.info(name), soundfile.info(f"out/{name}")
        assert (after.frames, after.samplerate, after.channels) == (
            before.frames,
            before.samplerate,
            before.channels,
        )
    true = rerecorded(OWN[:, 1])[: 5 * 22050, None]
    assert (
        sdr(true, read("out/drums.wav")[: len(true)])
        > sdr(true, read("drums.wav")[: len(true)]) + 8
    )


def test_time_references_line_files_up_to_the_sample():
    soundfile.write("drums.wav", RECORDED[777:, 1], RATE, "PCM_24")
    for name, late in zip(FILES, (0, 777, 0), strict=True):
        stamp(name, 10**8 + late)
    np.testing.assert_allclose(opened().recording.samples[777:], RECORDED[777:], atol=1e-6)


def test_a_track_with_no_bleed_stays_in_its_session_with_a_warning():
    soundfile.write("click.wav", 0 * RECORDED[:, 0], RATE)
    for names in (["click.wav", *FILES], [*FILES, "click.wav"]):
        assert opened(*names).notes == [
            "click.wav has no sound of the others, and was placed at the start."
        ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["bass.wav", "other.wav"], "no sound in common"),
        ([*FILES, "short.wav"], "short.wav and bass.wav have no sound in common"),
        (["bass.wav"], "is mono"),
        ([*FILES, "--room", "oboe"], "no microphone is called 'oboe'"),
        ([*FILES, "wide.wav"], "at most 32"),
        (["wide.wav", "--format", "flac"], "cannot hold 30 channels"),
    ],
)
def test_bad_input_is_refused(arguments, words, capsys):
    noise = np.random.default_rng(0).normal(0, 0.1, (len(RECORDED), 30))
    soundfile.write("other.wav", noise[:, 0], RATE)
    soundfile.write("short.wav", noise[:-999, 0], RATE)
    soundfile.write("wide.wav", noise[:999], RATE)
    assert main(["debleed", *arguments, "-o", "out"]) == 2
    assert words in capsys.readouterr().err


def test_a_copy_of_the_project_takes_the_files_along(tmp_path):
    session = opened()
    project = pipeline.with_microphones(session.project, session.recording)
    (path := tmp_path / "elsewhere/live.unweave").parent.mkdir()
    unweave.save(run_to_end(copy_files_beside(project, path)), path)
    for name in FILES:
        Path(name).unlink()
    assert json.loads(path.read_text())["beside"][0] == {
        "audio": "live files/drums.wav",
        "start_s": 0,
    }
    assert main(["separate", str(path), "-o", "out"]) == 0
    assert microphones.gains(exported()).min() > 10
    for what in ("stems", "without", "mix"):
        assert main(["separate", str(path), "-o", what, "--export", what]) == 0
    assert sdr(OWN[:, 0], read("stems/bass.wav")[:, 0]) > 20
    np.testing.assert_allclose(*read("mix/mix.wav").T, atol=1e-6)
