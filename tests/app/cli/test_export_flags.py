import numpy as np
import pytest
import soundfile

from tests.media import ffmpeg, loudest_hz, tags_of
from tests.sounds import RATE, sdr
from unweave_app.cli import main


def removed(folder, *flags):
    """A tone, from which nothing is taken."""
    tone = np.sin(2 * np.pi * 440 * np.arange(3 * RATE) / RATE) / 2
    soundfile.write(folder / "plain.wav", tone, RATE)
    tags = "-metadata title=Tone -metadata BPM=120 -metadata INITIALKEY=Am"
    ffmpeg(folder, f"-y -i plain.wav {tags} in.flac")
    arguments = ["remove", str(folder / "in.flac"), "--clicks", "-o", str(folder / "out")]
    return main([*arguments, "--format", "flac", *flags])


def test_another_sample_rate(tmp_path):
    assert removed(tmp_path, "--sample-rate", "44100", "--range", "1", "2") == 0
    samples, rate = soundfile.read(tmp_path / "out/rest.flac")
    tone = np.sin(2 * np.pi * 440 * np.arange(44100) / 44100) / 2
    assert rate == len(samples) == 44100
    assert sdr(tone[500:-500], samples[500:-500]) > 60


@pytest.mark.parametrize(
    ("flags", "seconds", "hertz", "kept"),
    [(["--speed", "0.75"], 4, 440, "initialkey"), (["--semitones", "-12"], 3, 220, "bpm")],
)
def test_another_speed_or_key_without_the_tag_that_it_makes_untrue(
    tmp_path, flags, seconds, hertz, kept
):
    assert removed(tmp_path, *flags) == 0
    samples, rate = soundfile.read(tmp_path / "out/rest.flac", always_2d=True)
    assert len(samples) == seconds * rate
    assert loudest_hz(samples, rate) == pytest.approx([hertz], abs=1)
    assert {"bpm", "initialkey"} & {n.lower() for n in tags_of(tmp_path / "out/rest.flac")} == {
        kept
    }


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--speed", "3"], "speed"),
        (["--speed", "nan"], "speed"),
        (["--semitones", "13"], "semitones"),
        (["--sample-rate", "44"], "sample_rate"),
        (["--export", "video", "--speed", "0.8"], "keeps the recording's"),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, capsys, flags, words):
    assert removed(tmp_path, *flags) != 0
    assert words in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))
