"""The controls of Clean up speech, with the mouse and from the command line."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPointF

from tests.sounds import RATE, read, sdr
from tests.speech import noisy_talk
from unweave_app.cli import main


@pytest.fixture
def talk(tmp_path):
    soundfile.write(tmp_path / "talk.wav", sum(noisy_talk()), RATE, "FLOAT")
    return tmp_path / "talk.wav"


def slide(app, slider, start, end):
    xs = np.linspace(6, slider.width() - 6, 101)[[start, (start + end) // 2, end]]
    app.drag(slider, *(QPointF(x, slider.height() / 2) for x in xs))
    app.settle()


def test_the_sliders_are_heard_and_exported_as_the_flags_are(app, talk, tmp_path):
    app.open(talk)
    app.click(app.window.chooser.buttons["speech"])
    app.wait(lambda: app.window.results.take)
    app.settle()
    alone = app.heard()
    slide(app, app.window.speech.background, 100, 25)
    slide(app, app.window.speech.reverberation, 0, 60)
    speech = app.sources[0]
    assert (8 <= speech.reduction_db <= 12, 0.55 < speech.dereverb < 0.65) == (True, True)
    app.export(tmp_path / "window")
    exported = read(tmp_path / "window/speech.wav")
    assert np.corrcoef(app.heard()[:, 0], exported[:, 0])[0, 1] > 0.9999
    assert sdr(alone, app.heard()) < 30
    flags = [f"--background-down={speech.reduction_db}", f"--dereverb={speech.dereverb}"]
    assert main(["separate", str(talk), "--setup=clean-speech", *flags, "-o", str(tmp_path)]) == 0
    assert sdr(exported, read(tmp_path / "speech.wav")) > 60
    app.press("2")
    assert not app.window.speech.isVisible()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--setup=karaoke", "--dereverb=1"], "need speech and a background"),
        (["--setup=clean-speech", "--dereverb=50"], "from 0 to 1"),
        (["--setup=clean-speech", "--background-down=nan"], "from 0 to 40 dB"),
    ],
)
def test_flags_that_cannot_act_are_refused(talk, tmp_path, capsys, flags, words):
    assert main(["separate", str(talk), *flags, "-o", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err
