"""Written files are whole, rounded well, and honest about their peaks."""

import os
import signal
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.sounds import hits, tune
from unweave import UnweaveError
from unweave.audio.decode import decode
from unweave.audio.writing.audio_files import Piece
from unweave.audio.writing.file_formats import FORMATS
from unweave.audio.writing.outputs import OutputFile, write_outputs
from unweave.runtime.part_files import replacing
from unweave.runtime.steps import run_to_end

RATE = 44100
SOUND = np.stack([tune(2, 220, 1, RATE), hits(2, 2, RATE)], axis=1).astype(np.float32)
WHOLE_NUMBERS = [name for name, form in FORMATS.items() if form.clips and form.bits]
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs limits and permissions")


def write(folder, name, samples=SOUND):
    """The file, and the notes as one text."""
    path = folder / f"stem.{FORMATS[name].extension}"
    output = OutputFile.of_audio(path, Piece([(samples, None)]), RATE, FORMATS[name])
    return path, " ".join(run_to_end(write_outputs([output], may_replace=[path])))


@contextmanager
def room_for(size):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@on_posix
@pytest.mark.parametrize("name", FORMATS)
def test_a_disk_that_fills_at_any_point_leaves_the_old_file_and_one_message(tmp_path, capfd, name):
    path, _ = write(tmp_path, name)
    good = path.read_bytes()
    for missing in (1, 700, 3000, len(good) // 2, len(good) - 20):
        with pytest.raises(UnweaveError, match="cannot write"), room_for(len(good) - missing):
            write(tmp_path, name)
        assert [each.read_bytes() for each in tmp_path.iterdir()] == [good]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", WHOLE_NUMBERS)
def test_exact_samples_stay_and_the_others_are_dithered_without_bias(tmp_path, name):
    step = 2.0 ** (1 - FORMATS[name].bits)
    exact = np.r_[
        -1, 1 - step, np.zeros(999), np.random.default_rng(0).integers(-999, 999, 999) * step
    ]
    faint = 0.4 * step * np.sin(np.arange(RATE) * 0.1234)
    samples = np.r_[exact, faint][:, None].astype(np.float32)
    stored = decode(write(tmp_path, name, samples)[0]).samples[:, 0]
    assert np.array_equal(stored[: len(exact)], samples[: len(exact), 0])
    error = (stored[len(exact) :] - faint) / step
    assert abs(error.mean()) < 0.02
    assert error.std() == pytest.approx(0.5, abs=0.02)
    assert stored[len(exact) :] @ faint / (faint @ faint) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", ["mp3", "m4a", "ogg", "opus"])
def test_a_limited_master_that_decodes_over_full_scale_is_warned_of(tmp_path, name):
    path, notes = write(tmp_path, name, (8 * SOUND).clip(-0.988, 0.988))
    peak_db = 20 * np.log10(np.abs(decode(path).samples).max())
    assert float(notes.partition("peaks of ")[2].split()[0]) == pytest.approx(peak_db, abs=0.1)
    assert write(tmp_path, name, 0.5 * SOUND)[1] == ""


@on_posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    path, _ = write(tmp_path, "flac")
    path.chmod(mode)
    assert write(tmp_path, "flac")[0].stat().st_mode & 0o777 == mode


def test_another_machines_part_is_cleared_only_once_it_is_old(tmp_path):
    recent, old = (
        tmp_path / ".unweave-0123456789ab.part",
        tmp_path / ".unweave-ba9876543210.part.new",
    )
    recent.touch()
    old.touch()
    os.utime(old, (time.time() - 2 * 86400,) * 2)
    with replacing(tmp_path / "a"):
        pass
    assert sorted(tmp_path.iterdir()) == [recent, tmp_path / "a"]
