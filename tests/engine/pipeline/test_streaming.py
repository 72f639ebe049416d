"""Stems that go straight to their files are those of a whole run."""

import threading

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from tests.sounds import Trio
from unweave import UnweaveError
from unweave.audio.decode import decode
from unweave.pipeline import batch
from unweave.pipeline.batch import separate_to_folder
from unweave.pipeline.joining import Joiner
from unweave.pipeline.streaming import can_stream
from unweave.project.export_settings import Export
from unweave.project.marks import Box
from unweave.project.removals import Hum
from unweave.project.settings import Settings
from unweave.recipes.gem import GemRecipe
from unweave.runtime import mapped_arrays
from unweave.runtime import steps as steps_module
from unweave.runtime.steps import run_to_end


@pytest.fixture
def project(tmp_path):
    """Of four blocks. The third has the mark, so it comes first and has to wait."""
    trio = Trio(tmp_path, seconds=12)
    low, *others = trio.sources
    low = replace(low, marks=(Box((7, 8), (100, 300)),))
    return replace(trio.project, sources=(low, *others), settings=Settings(block_s=3, iterations=2))


def exported(project, folder):
    report = run_to_end(separate_to_folder(project, folder, overwrite=False))
    assert sorted(folder.iterdir()) == sorted(report.files)
    sounds = {path.name: soundfile.read(path, dtype="float32")[0] for path in report.files}
    return sounds, report.method, report.notes


def exported_whole(project, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(batch, "can_stream", lambda *_: False)
        return exported(project, folder)


@pytest.mark.parametrize("export", [Export(), Export(what="without", stems=("hits",))])
def test_the_files_are_those_of_a_whole_run(project, export, tmp_path, monkeypatch):
    project = replace(project, export=export)
    whole = exported_whole(project, tmp_path / "whole", monkeypatch)
    monkeypatch.delattr(mapped_arrays, "zeros")  # which whole stems need
    np.testing.assert_equal(exported(project, tmp_path / "streamed"), whole)


def test_a_failed_separation_is_doubted_as_in_a_whole_run(project, tmp_path, monkeypatch):
    low, hits, _ = project.sources
    project = replace(project, sources=(low, replace(hits, silent=((0.2, 12),))))
    *_, notes = exported(project, tmp_path / "streamed")
    assert "“low” took nearly everything" in notes[-1]
    assert notes == exported_whole(project, tmp_path / "whole", monkeypatch)[-1]


def test_blocks_may_end_in_any_order(project, tmp_path, monkeypatch):
    whole = exported_whole(project, tmp_path / "whole", monkeypatch)
    join = Joiner.join
    last_is_joined = threading.Event()

    def first_block_last(joiner, block, outcome):
        assert block.fade_in or last_is_joined.wait(60)
        join(joiner, block, outcome)
        if not block.fade_out:
            last_is_joined.set()

    monkeypatch.setattr(steps_module, "cores", lambda: 2)
    monkeypatch.setattr(Joiner, "join", first_block_last)
    np.testing.assert_equal(exported(project, tmp_path / "streamed"), whole)


def test_projects_with_later_work_are_not_streamed(project):
    low, hits, high = project.sources
    later_work = [
        {"settings": Settings(time=(1, 2))},
        {"sources": (replace(low, isolation=0.5), hits, high)},
        {"sources": (low, hits, replace(high, part_of="hits"))},
        {"removals": (Hum(),)},
        {"export": Export(format="flac")},
        {"export": Export(what="mix")},
        {"export": Export(time=(1, 2))},
    ]
    recording = decode(project.audio)
    assert can_stream(project, recording)
    for change in later_work:
        assert not can_stream(replace(project, **change), recording), change


def test_stopping_midway_leaves_the_earlier_files(project, tmp_path, monkeypatch):
    folder = tmp_path / "stems"
    folder.mkdir()
    (folder / "low.wav").write_text("earlier")
    monkeypatch.setattr(steps_module, "cores", lambda: 1)
    steps = separate_to_folder(project, folder, overwrite=True)
    while not any(path.stat().st_size > 10_000 for path in folder.iterdir()):
        assert next(steps).progress < 0.9
    steps.close()
    assert [path.read_text() for path in folder.iterdir()] == ["earlier"]


def test_an_error_of_the_fit_is_not_blamed_on_the_files(project, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("a library is missing")

    monkeypatch.setattr(GemRecipe, "separate", fail)
    with pytest.raises(OSError, match=r"^a library is missing$"):
        exported(project, tmp_path / "stems")
    assert not list((tmp_path / "stems").iterdir())


def test_a_disk_that_fills_midway_is_named(project, tmp_path, monkeypatch):
    write = soundfile.SoundFile.write

    def fill_up(file, samples):
        if file.frames > 4 * file.samplerate:
            raise OSError(28, "No space left on device")
        write(file, samples)

    monkeypatch.setattr(soundfile.SoundFile, "write", fill_up)
    with pytest.raises(UnweaveError, match=r"stems: cannot write the files: [Nn]o space left"):
        exported(project, tmp_path / "stems")
    assert not list((tmp_path / "stems").iterdir())
