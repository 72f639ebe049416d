import numpy as np
import pytest
import soundfile

from tests.sounds import RATE, read, sdr
from tests.spoiled import Spoiled, clicks_at, hiss, mains, programme, rasp, squeal
from unweave import Project, save
from unweave.project import PassingSound, Span
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture
def case(tmp_path, monkeypatch):
    case = Spoiled({1: squeal(), 3.5: rasp(), 6: squeal()})
    soundfile.write(tmp_path / "in.wav", case.samples, RATE, "FLOAT")
    monkeypatch.chdir(tmp_path)
    return case


def remove(flags):
    try:
        return main(["remove", "in.wav", "-o", "out", *flags.split()])
    except SystemExit as refusal:
        return refusal.code


def seconds_touched():
    return set(np.flatnonzero(read("out/removed.wav").any(axis=1)) // RATE)


@pytest.mark.parametrize(("flags", "seconds"), [("", {1}), ("--similar --likeness 0.6", {1, 6})])
def test_a_sound_and_its_like(case, flags, seconds):
    assert remove(f"--sound 1.05-1.6:700-4000 {flags}") == 0
    assert seconds_touched() == seconds
    assert sdr(case.samples, read("out/rest.wav") + read("out/removed.wav")) > 90


def test_times_from_a_label_file(case, tmp_path, capsys):
    labels = "0.95\t1.65\tsqueal\n3.45\t4.15\tcough\n5.95\t6.65\tsqueal\n20\t21\tlate\n"
    (tmp_path / "labels.txt").write_text(labels)
    assert remove("--labels labels.txt --stem rest --format flac") == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["rest.flac"]
    assert sdr(case.clean, read("out/rest.flac")) > sdr(case.clean, case.samples) + 10


@pytest.mark.parametrize("flags", ["--hum --noise", "--hum-at 60 --noise-at 0-0.9 --floor -30"])
def test_hum_and_noise(tmp_path, monkeypatch, flags):
    music = programme(6)
    music[:RATE] = 0
    samples = music + hiss(len(music), 0.01) + mains(len(music), 60, level=0.05)
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", samples, RATE, "FLOAT")
    assert remove(flags) == 0
    assert sdr(music, read("out/rest.wav")) > 20


@pytest.mark.parametrize(
    ("flags", "seconds", "said"),
    [
        ("--clicks", {1, 3, 5}, "3 clicks mended"),
        ("--clicks-at 1-2 --clicks-at 5-6 --sensitivity 0.4", {1, 5}, "2 clicks mended"),
        ("--sound 3.495-3.506 --similar", {1, 3, 5}, "2 files"),
        ("--clicks-at 2-3", set(), "No clicks were found"),
    ],
)
def test_clicks(tmp_path, monkeypatch, capsys, flags, seconds, said):
    music = programme(6)
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", music + clicks_at((1.3, 3.5, 5.3), music.shape, 0.7), RATE, "FLOAT")
    assert remove(flags) == 0
    assert seconds_touched() == seconds
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize("what", ["mix", "without"])
def test_no_other_export_of_a_project_brings_the_sound_back(case, tmp_path, what):
    removal = PassingSound((Span((0.95, 1.65)), Span((5.95, 6.65))))
    save(Project(audio=tmp_path / "in.wav", sources=(), removals=(removal,)), "p.unweave")
    assert main(["separate", "p.unweave", "-o", "out", "--export", what]) == 0
    heard = read("out/mix.wav" if what == "mix" else "out/without removed.wav")
    assert sdr(case.clean[: 2 * RATE], heard[: 2 * RATE, :1]) > 15
    assert what == "mix" or not read("out/without rest.wav").any()


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        ("", "say what to remove"),
        ("--sound 3-1", "not a rising range"),
        ("--sound 30-31", "no time within the recording"),
        ("--hum --fill", "need --sound or --labels"),
        ("--hum --sensitivity 1", "needs --clicks"),
        ("--clicks-at 30-31", "no time within the recording"),
        ("--hum --amount 2", "from 0 to 1"),
        ("--noise --floor 5", "floor_db"),
        ("--hum --from guitar", "no source or stem is called 'guitar'"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_written(case, tmp_path, capsys, flags, problem):
    assert remove(flags) == 2
    assert problem in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))
