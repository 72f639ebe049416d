import numpy as np
import pytest
import soundfile

import unweave
from tests import microphones
from tests.app.driver import stroke
from tests.sounds import RATE, read, sdr

pytestmark = pytest.mark.usefixtures("one_core")
RECORDED, OWN = microphones.recorded(), microphones.own()
BY_INPUT = "Each file that you opened, without its bleed"


def settle(app):
    for _ in range(3):  # one piece of work starts the next
        app.settle()


@pytest.fixture
def session(app, tmp_path):
    app.open(*microphones.write(tmp_path))
    app.click(app.window.dialog.together)
    settle(app)
    return app


def click_microphone(app, channel):
    leaks = app.window.microphones.leaks
    app.click(leaks, leaks.row(channel).center())
    settle(app)


def exported(folder):
    return np.hstack([read(folder / f"{name}.wav") for name in microphones.NAMES])


def test_from_dropped_files_to_a_scored_export(session, tmp_path):
    app = session
    assert [source.name for source in app.sources] == [*microphones.NAMES, "bleed"]
    assert not app.window.panmap.isVisible()
    assert next(iter(app.window.microphones.leaks.shares(1))) == 1
    assert app.window.microphones.leaks.words(1).count(" dB") == 2
    app.wait(lambda: app.window.lanes.waveforms.outlines)
    assert set(app.window.lanes.waveforms.outlines.microphones) == {0, 1, 2}

    click_microphone(app, 2)
    assert sdr(OWN[:, [2, 2]], app.heard()) > 20
    app.press("X")
    np.testing.assert_allclose(app.heard(), RECORDED[:, [2, 2]], atol=1e-6)
    app.press("X")

    app.export(tmp_path / "out", BY_INPUT)
    assert microphones.gains(exported(tmp_path / "out")).min() > 10


def test_an_amount_a_fix_and_a_removal_are_heard_and_exported(session, tmp_path):
    app = session
    click_microphone(app, 0)
    app.window.bleed.amount.setValue(0)
    settle(app)
    np.testing.assert_allclose(app.heard()[:, 0], RECORDED[:, 0], atol=1e-6)

    click_microphone(app, 2)
    app.press("N")
    stroke(app, "box", [(2, 100), (4, 6000)])
    settle(app)
    inside = slice(int(2.3 * RATE), int(3.7 * RATE))
    assert np.std(app.heard()[inside]) < 0.7 * np.std(OWN[inside, 2])
    stroke(app, "select", [(5, 100), (5.6, 6000)])
    app.press("Del")
    settle(app)
    assert app.document.project.removals, app.message
    app.export(tmp_path / "out", BY_INPUT)
    assert np.std(exported(tmp_path / "out")[inside, 2]) < 0.7 * np.std(OWN[inside, 2]), app.message


def test_a_microphone_is_given_to_another_source_or_to_the_room(session):
    app, owner = session, session.window.microphones.owner
    click_microphone(app, 2)
    app.choose(owner, "bass")
    assert [source.channel for source in app.sources] == [(1, 3), 2, None]
    app.choose(owner, "The room's")
    settle(app)
    np.testing.assert_allclose(app.heard()[:, 0], RECORDED[:, 2], atol=1e-6)
    app.choose(owner, "A new source's")
    settle(app)
    assert sdr(OWN[:, 2], app.heard()[:, 0]) > 20


def test_the_project_opens_again_with_its_files_and_stems(session, tmp_path):
    app = session
    app.separate()
    heard = app.heard()
    run = unweave.pipeline.keep_stems(app.session.results.take.separation, app.document.recording)
    unweave.runtime.run_to_end(run)
    unweave.save(app.document.to_save(), tmp_path / "live.unweave")
    app.document.history.setClean()
    app.open(tmp_path / "live.unweave")
    assert app.message == ""
    np.testing.assert_array_equal(app.heard(), heard)
    assert app.window.microphones.leaks.shares(0)


def test_the_task_asks_for_the_other_files_of_a_mono_recording(app, tmp_path, monkeypatch):
    first, *others = microphones.write(tmp_path)
    app.open(first)
    monkeypatch.setattr("unweave_app.menus.tasks.choose_files", lambda *_: others)
    app.window.commands["task_bleed"].trigger()
    settle(app)
    assert [source.channel for source in app.sources] == [1, 2, 3, None]


@pytest.fixture
def walking(app, tmp_path):
    soundfile.write(tmp_path / "walk.wav", microphones.walking().sum(axis=0), RATE, "FLOAT")
    app.open(tmp_path / "walk.wav")
    app.choose(app.window.pan_panel.view, "Over time")
    app.wait(lambda: app.window.pan_panel.paths.trace)
    return app


@pytest.mark.parametrize("by", ["a click", "a stroke", "Find"])
def test_from_a_trace_to_a_scored_export(walking, tmp_path, by):
    app, view = walking, walking.window.pan_panel.paths
    if by == "a click":
        app.click(view, view.pixel_at(4.5, microphones.pan_at(4.5) + 0.02))
    elif by == "a stroke":
        app.drag(view, *(view.pixel_at(t, microphones.pan_at(t) - 0.05) for t in range(9)))
    else:
        app.click(app.window.pan_panel.find_button)
    settle(app)
    [walker] = [source.name for source in app.sources if source.position.path]
    app.separate()
    app.export(tmp_path / "out")
    assert sdr(microphones.walking()[0], read(tmp_path / f"out/{walker}.wav")) > 14


def test_a_stroke_from_a_line_changes_only_that_stretch(walking):
    app, view = walking, walking.window.pan_panel.paths
    app.drag(view, view.pixel_at(1, -0.5), view.pixel_at(4, 0), view.pixel_at(7, 0.5))
    app.drag(view, view.pixel_at(4, 0), view.pixel_at(3, -0.9), view.pixel_at(2, -0.4))
    [source] = app.sources
    expected = [(1, -0.5), (2, -0.4), (3, -0.9), (4, 0), (7, 0.5)]
    np.testing.assert_allclose(source.position.path, expected, atol=0.08)
    app.right_click(view, view.pixel_at(7.5, 0.5))["It Does Not Move"].trigger()
    assert not app.sources[0].position.path
