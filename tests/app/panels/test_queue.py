import shutil

from msgspec.structs import replace

from tests.media import written
from tests.sounds import read
from unweave.project import Export
from unweave_app.panels.queue import QueueDialog


def test_the_queue_goes_on_after_a_bad_file(placed, trio):
    (trio.folder / "bad.wav").write_text("no sound here " * 20)
    paths = [trio.folder / "bad.wav", trio.path, shutil.copy(trio.path, trio.folder / "again.wav")]
    placed.open(*paths)
    queue = placed.window.dialog
    assert isinstance(queue, QueueDialog)
    placed.click(queue.start)
    placed.settle()
    assert "failed" in queue.list.item(0).text()
    assert {
        path.relative_to(trio.folder / "stems").as_posix() for path in trio.folder.glob("stems/*/*")
    } == {f"{folder}/{name}.wav" for folder in ("trio", "again") for name in trio.names}


def test_a_folder_goes_to_the_queue(app, trio):
    written(trio.folder / "other.flac", trio.samples)
    app.open(trio.folder)
    listed = app.window.dialog.list
    assert [listed.item(row).text() for row in range(listed.count())] == ["other.flac", "trio.wav"]


def test_it_shows_the_format_and_the_names_and_needs_the_stem_in_them(placed, trio):
    export = Export(format="flac", template="final", stems=("low",), time=(0, 1))
    placed.document.edit("Export", replace(placed.document.project, export=export))
    placed.open(trio.path, shutil.copy(trio.path, trio.folder / "again.wav"))
    queue = placed.window.dialog
    assert (queue.format.value(), queue.names.text()) == ("flac", "final")
    placed.click(queue.start)
    assert "add {stem}" in queue.problem.text()
    queue.names.setText("{recording} {stem}")
    placed.click(queue.start)
    placed.settle()
    assert len(read(trio.folder / "stems/again/again high.flac")) == len(trio.samples)
