import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import read, sdr
from unweave import load, save
from unweave.project.model import Decay
from unweave.project.setups import shipped_setups
from unweave_app.cli import main


@pytest.fixture
def editor(placed):
    placed.click(placed.window.sources.cards[2])
    placed.click(placed.window.inspector.advanced)
    placed.click(placed.window.sound.advanced)
    return placed.window.model_editor


def test_the_kind_and_the_plain_controls_set_the_model(placed):
    sound = placed.window.sound
    document = placed.document
    sound.variety.setValue(5)
    assert not sound.steadiness.isVisible()
    placed.click(placed.window.inspector.advanced)
    sound.steadiness.setValue(4)
    factors = document.project.model_of(document.source).excitation
    assert (factors.W.size, factors.G.continuity) == (5, 4)
    assert not sound.lowest.isVisible()
    placed.choose(sound.kind, "Singing voice")
    assert not sound.variety.isVisible()  # `auto` has yet to choose its model
    placed.separate()
    assert sound.variety.isVisible()
    assert not sound.lowest.isVisible()  # among panned sources, a voice gets plain NMF
    placed.choose(placed.window.settings.controls["method"], "GEM")
    sound.lowest.setValue(150)
    model = document.project.model_of(document.source)
    assert model.filter
    assert model.excitation.W.patterns[0].low_hz == 150


def test_a_model_from_the_editor_is_fitted_pictured_and_saved(placed, editor, tmp_path):
    placed.choose(editor.spatial.type, "Convolutive")
    editor.spatial.rank.setValue(2)
    time = editor.factors["excitation.H"]
    placed.choose(time.constraint, "Fixed")
    placed.click(time.patterns)
    placed.click(time.dialog.checks[0])
    time.dialog.accept()
    placed.choose(editor.factors["filter.W"].constraint, "Adaptive")
    assert placed.sources[2].model.excitation.H.patterns == (Decay(),)
    placed.click(editor.separate)
    placed.settle()
    pictured = {key for key, card in editor.factors.items() if card.picture.image}
    assert pictured == {"excitation.W", "excitation.G", "excitation.H", "filter.W"}
    gem = placed.window.results.take.separation.models[2][0].gem
    assert gem.spatial_models[2].columns.shape[1:] == (2, 2)
    assert placed.window.settings.cost.costs[-1] < placed.window.settings.cost.costs[0]
    save(placed.document.project, tmp_path / "p.unweave")
    assert load(tmp_path / "p.unweave").sources == placed.sources


def test_an_impossible_model_is_named_at_once_and_not_run(placed, editor):
    placed.choose(editor.spatial.type, "Instantaneous")
    editor.spatial.rank.setValue(3)
    assert "'high': model.spatial.rank" in editor.problem.text()
    placed.click(editor.separate)
    placed.settle()
    assert "'high': model.spatial.rank" in placed.message


def test_a_component_is_heard_and_moved(placed, editor, trio, monkeypatch):
    monkeypatch.setattr(placed.window.player, "play", lambda: None)
    placed.document.edit_settings("GEM", method="gem")
    before = placed.separate().separation.audio
    placed.click(editor.components.hear)
    placed.settle()
    heard = placed.heard()
    assert 0.02 < (heard**2).sum() / (trio.stems[2] ** 2).sum() < 0.8
    placed.choose(editor.components.move_to, "Move to low")
    assert "→ low" in editor.components.list.item(0).text()
    assert sdr(heard, placed.separate().separation.audio[0] - before[0]) > 60
    placed.choose(editor.components.move_to, "Keep here")
    np.testing.assert_array_equal(placed.separate().separation.audio, before)


def test_merged_sources_export_as_one(placed, trio):
    placed.separate()
    placed.choose(placed.window.sound.merge, "Merge into high")
    placed.export(trio.folder / "out")
    assert {path.stem for path in trio.folder.glob("out/*")} == {"hits", "high"}
    assert sdr(trio.stems[0] + trio.stems[2], read(trio.folder / "out/high.wav")) > 15


@pytest.mark.parametrize("name", shipped_setups())
def test_each_set_up_is_one_click_and_one_flag(opened, trio, name):
    opened.window.commands[f"setup_{name}"].trigger()
    assert (
        tuple(replace(source, colour=None) for source in opened.sources)
        == shipped_setups()[name].sources
    )
    arguments = [
        "separate",
        trio.path,
        "-o",
        trio.folder / "out",
        "--setup",
        name,
        "--iterations",
        2,
    ]
    assert main(list(map(str, arguments))) == 0
    assert {path.stem for path in trio.folder.glob("out/*")} == {
        s.stem_name for s in opened.sources
    }
