"""Each task by the mouse, from opening to export, with the exported files scored.

Besides the strokes, none takes more than six actions. Most take four: open, choose, Export, Export.
"""

import json
import shutil

import pytest
from PySide6.QtGui import QDesktopServices

import unweave
from tests.app.driver import stroke
from tests.sounds import Trio, read, sdr
from unweave_app.tasks.catalogue import TASKS


class User:
    """Counts what is done besides the strokes."""

    def __init__(self, app, case, folder):
        self.app = app
        self.case = case
        self.folder = folder / "mixture stems"
        app.open(shutil.copy(case / "mixture.flac", folder))
        self.actions = 1

    def click(self, widget):
        self.actions += 1
        self.app.click(widget)
        self.app.settle()

    def choose(self, task, *, is_suggested=True):
        buttons = self.app.window.chooser.buttons
        assert sorted(buttons, key=lambda name: buttons[name].y()) == list(TASKS)
        assert buttons[task].is_suggested == is_suggested
        self.click(buttons[task])

    def draw(self, *boxes):
        view = self.app.window.spectrogram
        for box in boxes:
            self.app.drag(view, *map(view.pixel_at, box["time"], box["hz"]))
        self.app.settle()

    def boxes_of(self, name, guide="painted"):
        sources = json.loads((self.case / f"{guide}.unweave").read_text())["sources"]
        return next(source["marks"] for source in sources if source["name"] == name)

    @property
    def told(self):
        return self.app.window.next_step.words.text()

    def export(self):
        """The files, by name."""
        self.click(self.app.window.toolbar.buttons["export"])
        self.click(self.app.window.dialog.confirm)
        assert self.actions <= 6
        return {path.stem: read(path) for path in self.folder.iterdir()}

    def truth(self, name):
        return read(next((self.case / "truth").glob(f"{name}.*")))


@pytest.fixture
def user(app, shared, tmp_path):
    return lambda case: User(app, shared / "cases" / case, tmp_path)


def test_karaoke(user):
    user = user("studio/80s-rock")
    user.choose("karaoke")
    assert "still hear the singer" in user.told
    files = user.export()
    assert list(files) == ["backing"]
    assert sdr(sum(map(user.truth, ("bass", "drums", "other"))), files["backing"]) > 9


def test_band_stems(user):
    user = user("studio/80s-rock")
    user.choose("band")
    scores = [sdr(user.truth(name), stem) for name, stem in user.export().items()]
    assert len(scores) == 4
    assert sum(scores) / 4 > 6.6


def test_one_instrument(user):
    user = user("studio/80s-rock")
    user.choose("instrument", is_suggested=False)
    assert "Drag a box" in user.told
    assert not user.app.window.results.takes
    user.draw(*user.boxes_of("bass")[:3])
    assert sdr(user.truth("bass"), user.export()["instrument"]) > 6


def test_remove_a_sound(user):
    user = user("repair/siren-on-speech")
    user.choose("remove")
    wanted = user.truth("rest")
    sources = json.loads((user.case / "once.unweave").read_text())["sources"]
    user.draw(*next(source["marks"] for source in sources if source.get("marks")))
    assert "Press Delete" in user.told
    window = user.app.window
    user.click(window.pen_bar.buttons["remove"])
    assert "green outlines" in user.told
    user.click(window.removals.similar.accept_all)
    files = user.export()
    assert sdr(wanted, files["rest"]) > sdr(wanted, read(user.case / "mixture.flac")) + 10


def test_clean_up_speech(user):
    user = user("repair/engine-on-speech")
    user.choose("speech")
    files = user.export()
    assert list(files) == ["speech"]
    assert sdr(user.truth("wanted"), files["speech"]) > 10


def test_speech_over_music_is_not_taken_for_a_song(user):
    buttons = user("speech/male-plus3db").app.window.chooser.buttons
    assert buttons["speech"].is_suggested


def test_talkers(user):
    user = user("room/mird-360ms-2")
    user.choose("talkers")
    truth = {path.stem: read(path) for path in (user.case / "truth").iterdir()}
    files = user.export()
    assert sorted(files) == ["talker 1", "talker 2"]
    assert min(max(sdr(true, stem) for stem in files.values()) for true in truth.values()) > 7


def test_one_instrument_by_its_ridge_and_then_its_folder(opened, trio, monkeypatch):
    window = opened.window
    opened.click(window.chooser.buttons["instrument"])
    opened.click(window.panmap, window.panmap.to_pixel(0.6, 0.5))
    opened.settle()
    opened.export(trio.folder / "out")
    assert sdr(trio.stems[2], read(trio.folder / "out/instrument.wav")) > 15
    shown = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not shown.append(url))
    opened.click(window.banner.offer)
    assert [url.toLocalFile() for url in shown] == [str(trio.folder / "out")]
    unweave.save(opened.document.project, trio.folder / "p.unweave")
    assert unweave.load(trio.folder / "p.unweave").task == "instrument"


@pytest.mark.parametrize("command", ["task_karaoke", "setup_band"])
def test_it_asks_before_replacing_painted_work(placed, command):
    mark = stroke(placed, "box")
    placed.answer("Cancel")
    placed.window.commands[command].trigger()
    assert "“low”" in placed.question
    assert placed.sources[0].marks == (mark,)
    placed.answer("Replace")
    placed.window.commands[command].trigger()
    assert placed.sources[0].name == "vocals"


def test_a_doubtful_result_is_named_until_it_is_mended(app, tmp_path):
    app.open(Trio(tmp_path, pans=(0, 0, 0.9)).path)
    panmap = app.window.panmap
    app.click(panmap, panmap.to_pixel(-0.8, 0.5))
    app.click(app.window.toolbar.buttons["live"])
    app.settle()
    assert "took nearly everything" in app.message
    app.drag(panmap, panmap.to_pixel(-0.8, 0.5), panmap.to_pixel(0.9, 0.5))
    app.settle()
    assert not app.message


def test_undoing_a_task_takes_its_result_away_and_redoing_brings_it_back(opened):
    window = opened.window
    opened.click(window.chooser.buttons["karaoke"])
    opened.settle()
    take = window.results.take
    assert "took nearly everything" in opened.message
    opened.press("Ctrl+Z")
    opened.settle()
    assert not opened.message
    assert not window.player.hears_stems
    assert window.session.removals.separation().project.stem_names() == ["rest"]
    opened.press("Ctrl+Shift+Z")
    opened.settle()
    assert window.results.take is take
    assert window.player.hears_stems


def test_hint_stays_chosen_when_the_stem_arrives(placed):
    placed.press("B")
    placed.click(placed.window.pen_bar.as_hint)
    placed.separate()
    assert not stroke(placed, "brush").firm
