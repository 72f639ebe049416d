import io
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from tests.sounds import RATE, read, sdr
from unweave import __version__, save
from unweave.formats.label_files import read_labels
from unweave.project import shipped_setups
from unweave_app.cli import main


def separate(*arguments):
    return main(["separate", "--iterations", "8", *map(str, arguments)])


def test_a_project_becomes_stems_without_qt(trio):
    save(trio.project, trio.folder / "p.unweave")
    program = (
        "import sys; from unweave_app.cli import main; code = main();"
        "assert not {'PySide6', 'sounddevice'} & set(sys.modules); sys.exit(code)"
    )
    arguments = ["separate", "p.unweave", "-o", "out", "--iterations", "8"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], cwd=trio.folder, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert trio.scores([read(trio.folder / f"out/{name}.wav") for name in trio.names]).min() > 15


def test_a_flag_switches_the_evidence_off(trio):
    stems = []
    for flags in ([], ["--no-evidence"]):
        out = trio.folder / f"out{len(flags)}"
        assert separate(trio.path, "-o", out, "--pan", "a=-0.6", *flags) == 0
        stems.append(read(out / "a.wav"))
    assert sdr(*stems) < 60


def test_pans_from_flags(trio):
    out = trio.folder / "out"
    assert separate(trio.path, "-o", out, "--pan", "a=b=-0.6", "--format", "flac") == 0
    assert {path.name for path in out.iterdir()} == {"a=b.flac", "rest.flac"}
    assert sdr(trio.stems[0], read(out / "a=b.flac")) > 12


@pytest.mark.parametrize("flags", [[], ["--sources", "3"]])
def test_a_bare_recording(trio, flags):
    assert separate(trio.path, "-o", trio.folder / "out", *flags) == 0
    assert trio.scores([read(path) for path in sorted(trio.folder.glob("out/*"))]).min() > 15


def test_stems_are_replaced_only_on_request(trio, capsys):
    arguments = (trio.path, "-o", trio.folder / "out")
    assert [separate(*arguments), separate(*arguments), separate(*arguments, "--overwrite")] == [
        0,
        2,
        0,
    ]
    assert "--overwrite" in capsys.readouterr().err


def test_one_bad_input_does_not_stop_the_rest(trio):
    assert separate(trio.folder / "gone.wav", trio.path, "-o", trio.folder / "out") == 2
    assert len(list(trio.folder.glob("out/trio/*.wav"))) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gone.wav", "no such file"),
        ("separate gone.wav -o out", "no such file"),
        ("separate notes.txt -o out", "not an audio"),
        ("separate bad.unweave -o out", "audio: this key is required"),
        ("separate trio.wav", "-o/--output"),
        ("separate trio.wav -o out --pan a=2", "NAME=PAN"),
        ("separate trio.wav -o out --sources 0", "--sources"),
        ("separate trio.wav -o out --iterations 0", "iterations"),
        ("separate trio.wav -o out --seed -1", "seed"),
        ("separate trio.wav -o out --method magic", "magic"),
        ("separate trio.wav -o notes.txt", "it is a file"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(trio, capsys, monkeypatch, arguments, words):
    monkeypatch.chdir(trio.folder)
    (trio.folder / "notes.txt").write_text("words " * 99)
    (trio.folder / "bad.unweave").write_text('{"unweave": 1}')
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_a_terminal_gets_a_progress_bar(trio, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    assert separate(trio.path, "-o", trio.folder / "out") == 0
    assert "100%" in screen.getvalue()


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"unweave {__version__}\n"


@pytest.mark.parametrize("setup", shipped_setups())
def test_every_setup_runs_on_mono(trio, setup):
    mono = trio.samples[:16000, :1]
    soundfile.write(trio.path, mono, 16000, "FLOAT")
    assert separate(trio.path, "--setup", setup, "-o", trio.folder / "out") == 0
    assert sdr(mono, sum(map(read, (trio.folder / "out").iterdir()))) > 90


def test_doubtful_places_are_labels_that_can_be_read_back(trio, capsys):
    shared = trio.stems[2] * (np.arange(len(trio.samples)) > 3 * RATE)[:, None]
    (trio.folder / "stems").mkdir()
    for name, stem in {"a": trio.stems[2] - shared / 2, "b": shared / 2}.items():
        soundfile.write(trio.folder / f"stems/{name}.wav", stem, RATE, "FLOAT")
    assert main(["doubts", str(trio.folder / "stems"), "--stem", "b"]) == 0
    (trio.folder / "labels.txt").write_text(capsys.readouterr().out)
    worst = read_labels(trio.folder / "labels.txt")[0]
    assert (worst.text, worst.time[0] > 2.7, worst.hz[1] > 523) == ("doubtful 1", True, True)
    assert main(["doubts", str(trio.folder / "stems"), "--stem", "c"]) == 2
    assert "there are a, b" in capsys.readouterr().err
