import weakref

import numpy as np
import pytest

from tests.sounds import RATE, read, sdr
from unweave import UnweaveError
from unweave.audio.decode import decode
from unweave.audio.resampling import resampled
from unweave.audio.writing.audio_files import Piece
from unweave.audio.writing.file_formats import FORMATS, check_format
from unweave.audio.writing.outputs import OutputFile, check_destination, growing, write_outputs
from unweave.runtime.safe_files import safe_names
from unweave.runtime.steps import run_to_end


def write_stems(files, rate, form):
    outputs = [
        OutputFile.of_audio(path, Piece([(s, None)]), rate, form) for path, s in files.items()
    ]
    return write_outputs(outputs, may_replace=list(files))


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_reads_back(trio, name):
    form = FORMATS[name]
    path = trio.folder / f"out.{form.extension}"
    assert run_to_end(write_stems({path: trio.stems[0]}, RATE, form)) == []
    recording = resampled(decode(path), RATE)  # Opus may come back at 48 kHz
    assert sdr(trio.stems[0], recording.samples[: 4 * RATE]) > (12 if form.is_lossy else 65)


@pytest.mark.parametrize("shape", [(1, 1), (1, 8), (5000, 2)])
def test_a_float_wav_is_exact_without_its_dated_peak_chunk(tmp_path, shape):
    samples = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    path = tmp_path / "out.wav"
    run_to_end(write_stems({path: samples}, RATE, FORMATS["wav"]))
    recording = decode(path)
    assert b"PEAK" not in path.read_bytes().partition(b"data")[0]
    assert np.array_equal(recording.samples, samples)
    assert not recording.notes


def test_any_names_give_distinct_files_inside_the_folder(tmp_path):
    names = [
        "../up",
        "a:b",
        "a/b",
        "CON",
        "con.x",
        "Voix",
        "voix",
        "...",
        " ",
        "歌" * 300,
        "é",
        "e\u0301",
    ]
    paths = [tmp_path / f"{name}.wav" for name in safe_names(names)]
    for path in paths:
        path.touch()
    assert len({path.name.casefold() for path in tmp_path.iterdir()}) == len(names)
    assert safe_names(["CON", "a:b", "歌"]) == ["_CON", "a_b", "歌"]


def test_stems_that_would_clip_share_one_gain(trio):
    files = {trio.folder / "a.flac": trio.stems[0] * 20, trio.folder / "b.flac": trio.stems[1]}
    (note,) = run_to_end(write_stems(files, RATE, FORMATS["flac"]))
    gain = 0.9999 / np.abs(trio.stems[0] * 20).max()
    assert f"{-20 * np.log10(gain):.2f} dB" in note
    assert all(sdr(stem * gain, read(path)) > 80 for path, stem in files.items())


def test_a_stopped_export_leaves_the_folder_as_it_was(trio):
    old = trio.folder / "a.wav"
    old.write_text("old")
    steps = write_stems(
        {old: trio.stems[0], trio.folder / "b.wav": trio.stems[1]}, RATE, FORMATS["wav"]
    )
    next(steps)
    steps.close()
    assert old.read_text() == "old"
    assert {path.name for path in trio.folder.iterdir()} == {"a.wav", "trio.wav"}


def test_a_growing_file_lets_go_of_what_it_has_written(tmp_path):
    samples = np.ones((100, 2), np.float32)
    path = tmp_path / "a.wav"
    shape = Piece([(samples.copy(), None)])
    with growing([OutputFile.of_audio(path, shape, RATE, FORMATS["wav"])]) as append:
        append([Piece([(samples, None)])])
        held = weakref.ref(samples)
        del samples
        assert held() is None
    assert read(path).sum() == 200


def test_the_destination_is_checked(trio):
    with pytest.raises(UnweaveError, match="would replace the input"):
        check_destination([trio.path], inputs=[trio.path], overwrite=True)
    with pytest.raises(UnweaveError, match="--overwrite"):
        check_destination([trio.path], inputs=[], overwrite=False)
    with pytest.raises(UnweaveError, match="it is a file"):
        check_destination([trio.path / "a.wav"], inputs=[], overwrite=False)
    with pytest.raises(UnweaveError, match="96000 Hz"):
        check_format(FORMATS["mp3"], 96000, 2)
    with pytest.raises(UnweaveError, match="6 channels"):
        check_format(FORMATS["mp3"], 48000, 6)
