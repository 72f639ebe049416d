"""The cache on disk gives back only the very stems of this project and this sound."""

import shutil

import numpy as np
import pytest

from tests.sounds import RATE, Trio
from unweave import Project
from unweave.audio.recording import Recording
from unweave.pipeline import Separation, keep_stems, recall_stems
from unweave.runtime.app_folders import cache_folder, shipped_path
from unweave.runtime.steps import run_to_end

TRIO = Trio(seconds=40)
PROJECT = Project(audio="memory.wav", sources=TRIO.sources)


@pytest.fixture
def kept():
    run_to_end(keep_stems(Separation(PROJECT, list(TRIO.stems), RATE, "By hand"), TRIO.recording))
    same_sound = Recording(TRIO.samples.copy(), RATE)
    assert np.array_equal(recall_stems(PROJECT, same_sound).audio, TRIO.stems)
    [path] = cache_folder("stems").iterdir()
    return path


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:4000] + np.float32("nan").tobytes() + data[4004:],
        lambda data: data[:8192] + bytes(4096) + data[12288:],
        lambda data: data[4096:],
        lambda data: data[:-1],
        lambda data: bytes(len(data)),
        lambda data: b"",
    ],
)
def test_a_damaged_entry_is_dropped(kept, damage):
    kept.write_bytes(damage(kept.read_bytes()))
    assert recall_stems(PROJECT, TRIO.recording) is None
    assert not kept.exists()


@pytest.mark.usefixtures("kept")
def test_any_change_of_the_sound_misses():
    edited = TRIO.samples.copy()
    edited[123_456] += 0.001
    for samples in (edited, -TRIO.samples):
        assert recall_stems(PROJECT, Recording(samples, RATE)) is None


@pytest.mark.usefixtures("kept")
def test_other_weights_miss(tmp_path, monkeypatch):
    shutil.copy(shipped_path("networks/unet.onnx"), tmp_path)
    monkeypatch.setenv("UNWEAVE_NETWORKS", str(tmp_path))
    assert recall_stems(PROJECT, TRIO.recording)
    with (tmp_path / "unet.onnx").open("ab") as weights:
        weights.write(b"\0")
    assert recall_stems(PROJECT, TRIO.recording) is None
