"""Where a stroke reached, keeping it to its place, and going to the doubtful places."""

import numpy as np
import pytest
import soundfile

import unweave
from tests.app.driver import stroke
from tests.sounds import RATE
from unweave.project import Project, Source

OVER_THE_HIGH_TUNE = [(0.2, 450), (1.2, 7000)]


@pytest.fixture
def mono(app, trio):
    """Two sources that only marks can tell apart, separated once."""
    soundfile.write(trio.folder / "mono.wav", trio.samples.mean(axis=1), RATE, "FLOAT")
    sources = (Source(name="high", kind="pitched"), Source(name="others"))
    unweave.save(
        Project(audio=trio.folder / "mono.wav", sources=sources), trio.folder / "m.unweave"
    )
    app.open(trio.folder / "m.unweave")
    app.separate()
    return app


def far_from_the_stroke(app):
    return app.window.results.take.separation.stems()["high"][2 * RATE :]


def test_the_overview_shows_the_reach_and_one_click_takes_it_back(mono, trio):
    overview, reach = mono.window.overview, mono.session.reach
    before, plain = far_from_the_stroke(mono), overview.grab().toImage()
    assert not overview.pin.isVisible()
    mark = stroke(mono, "box", OVER_THE_HIGH_TUNE)
    mono.separate()
    assert reach.strokes == (mark,)
    first_second, *_, last_second = np.array_split(reach.amounts, 4)
    assert (first_second.max(), last_second.max() > 0) == (0, True)
    x = round(overview.x_at(4 * (reach.amounts.argmax() + 0.5) / len(reach.amounts)))
    foot = overview.height() - 1
    assert (
        overview.grab().toImage().pixelColor(x, foot).red() > plain.pixelColor(x, foot).red() + 99
    )

    mono.click(overview.pin)
    mono.settle()
    np.testing.assert_array_equal(far_from_the_stroke(mono), before)
    assert not overview.pin.isVisible()
    mono.press("Ctrl+S")
    mono.settle()
    [saved] = unweave.load(trio.folder / "m.unweave").sources[0].marks
    assert saved.local


def test_an_edit_that_is_no_stroke_has_no_reach(mono):
    stroke(mono, "box", OVER_THE_HIGH_TUNE)
    mono.document.edit_source("Kind", 1, kind="drums")
    mono.separate()
    assert not mono.session.reach.strokes
    assert not mono.window.commands["local"].isEnabled()


def test_a_clicked_mark_is_kept_to_its_place_and_let_go_again(mono):
    stroke(mono, "box", OVER_THE_HIGH_TUNE)
    mono.press("V")
    view = mono.window.spectrogram
    mono.click(view, view.pixel_at(0.7, 2000))
    command = mono.window.commands["local"]
    for wanted in (True, False):
        command.trigger()
        assert (mono.document.source.marks[0].local, command.isChecked()) == (wanted, wanted)


def test_each_press_goes_to_another_doubtful_place_until_there_are_no_more(mono):
    places = []
    while "last doubtful place" not in mono.message:
        mono.press("D")
        mono.settle()
        places.append(mono.session.viewport.selection)
        assert mono.window.player.position == pytest.approx(places[-1].time[0], abs=1e-3)
    assert len(set(places)) == len(places) - 1 > 3


def test_a_muted_source_has_an_outline_unless_that_is_switched_off(placed):
    placed.separate()
    placed.click(placed.window.sources.cards[2].mute)
    view = placed.window.spectrogram

    def heights_of_its_colour():
        placed.settle()
        colour = [
            int(0.7 * n) for n in bytes.fromhex(placed.document.project.sources[2].colour[1:])
        ]
        rows = np.nonzero((view.picture.pixels[..., :3] == colour).all(axis=2))[0]
        return rows / len(view.picture.pixels)

    heights = heights_of_its_colour()
    assert len(heights) > 1000
    assert np.percentile(heights, 10) > view.view.scale.height(400)
    placed.window.commands["outlines"].trigger()
    assert len(heights_of_its_colour()) < 20
