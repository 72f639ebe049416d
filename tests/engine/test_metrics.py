import json
from dataclasses import astuple

import numpy as np
import pytest
import soundfile

import unweave
from tests.sounds import RATE, Trio
from unweave_app.cli import main


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("channels", [1, 2])
def test_scores_agree_with_mir_eval(channels):
    from mir_eval.separation import bss_eval_images

    random = np.random.default_rng(0)
    truth = Trio(seconds=2.5).stems[:2, :, :channels].astype(float)
    truth += 1e-3 * random.standard_normal(truth.shape)
    stems = (
        0.8 * truth
        + 0.1 * np.roll(truth, 7, 1)
        + 0.2 * np.roll(truth[::-1], 3, 1)
        + 0.01 * random.standard_normal(truth.shape)
    )
    scores = unweave.evaluate(dict(zip("ab", truth, strict=True)), {"y": stems[1], "x": stems[0]})
    wanted = np.transpose(bss_eval_images(truth, stems, compute_permutation=False)[:4])
    np.testing.assert_allclose([astuple(scores[name]) for name in "ab"], wanted, atol=0.05)


def test_the_command_scores_folders_and_names_what_is_wrong(trio, capsys):
    for folder, gain in (("true", 1), ("ours", 0.9)):
        (trio.folder / folder).mkdir()
        for name, stem in zip(trio.names, trio.stems, strict=True):
            soundfile.write(trio.folder / folder / f"{name}.wav", gain * stem, RATE, "FLOAT")
    arguments = ["evaluate", str(trio.folder / "ours"), "--truth", str(trio.folder / "true")]
    assert main([*arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["low"]["sdr"] == pytest.approx(20, abs=0.01)
    soundfile.write(trio.folder / "ours/low.wav", trio.stems[0, :100], RATE)
    assert main(arguments) == 2
    assert "'low' has (frames, channels) (100, 2)" in capsys.readouterr().err


@pytest.mark.parametrize("names", [("a", "rest", "b"), ("x", "y", "z"), ("a", None, "b")])
def test_a_silent_true_stem_leaves_the_others_scores_as_they_are(names):
    a, b, noise = np.random.default_rng(0).standard_normal((3, 4000))
    ours = [a + 0.1 * b, 0.1 * noise, b + 0.3 * noise]
    wanted = unweave.evaluate({"a": a, "b": b}, {"a": ours[0], "b": ours[2]})
    stems = {name: stem for name, stem in zip(names, ours, strict=True) if name}
    with pytest.warns(unweave.UnweaveWarning, match="'rest' is silent"):
        scores = unweave.evaluate({"rest": 0 * a, "a": a, "b": b}, stems)
    assert list(scores) == ["a", "b"]
    for name in scores:
        np.testing.assert_allclose(astuple(scores[name]), astuple(wanted[name]), atol=0.5)
    with pytest.raises(unweave.UnweaveError, match="every true stem is silent"):
        unweave.evaluate({"a": 0 * a}, {"a": a})


def test_the_command_scores_all_but_a_silent_true_stem(tmp_path, capsys):
    sound = 0.1 * np.random.default_rng(0).standard_normal(4000)
    for folder, gains in (("true", (1, 0)), ("ours", (0.9, 0.1))):
        (tmp_path / folder).mkdir()
        for name, gain in zip(("voice", "bass"), gains, strict=True):
            soundfile.write(tmp_path / folder / f"{name}.wav", gain * sound, RATE, "FLOAT")
    assert main(["evaluate", str(tmp_path / "ours"), "--truth", str(tmp_path / "true")]) == 0
    table, said = capsys.readouterr()
    rows = [line.split()[:2] for line in table.splitlines()[1:]]
    assert rows == [["voice", "20.00"], ["mean", "20.00"]]
    assert "'bass' is silent" in said
