from tests.media import probe
from tests.sounds import read


def test_export_asks_before_replacing(placed, trio):
    placed.separate()
    (trio.folder / "low.wav").write_text("mine")
    placed.click(placed.window.toolbar.buttons["export"])
    placed.window.dialog.folder.line.setText(str(trio.folder))
    placed.answer("Cancel")
    placed.click(placed.window.dialog.confirm)
    assert "low.wav" in placed.question
    assert (trio.folder / "low.wav").read_text() == "mine"


def test_the_export_offers_the_bit_rates_that_the_format_has(placed, trio):
    placed.separate()
    placed.click(placed.window.toolbar.buttons["export"])
    dialog = placed.window.dialog
    assert not dialog.bit_rate.isEnabled()
    assert dialog.format.findText("As the source (WAV, 32-bit float)") >= 0
    placed.choose(dialog.format, "MP3")
    assert dialog.bit_rate.findText("320 kbit/s") < 0  # not at 16 kHz
    placed.choose(dialog.bit_rate, "64 kbit/s")
    dialog.folder.line.setText(str(trio.folder / "out"))
    placed.click(dialog.confirm)
    placed.settle()
    assert probe(trio.folder / "out/low.mp3")["streams"][0]["bit_rate"] == "64000"
    assert placed.document.project.export.bit_rate == 64


def test_it_warns_if_only_a_stretch_was_separated_and_does_the_rest(placed, trio):
    placed.document.edit_settings("Limit", time=(1.0, 2.0))
    placed.separate()
    placed.click(placed.window.toolbar.buttons["export"])
    dialog = placed.window.dialog
    assert "from 1.0 to 2.0 s was separated" in dialog.unseparated.text()
    assert "“high”" in dialog.unseparated.text()
    placed.choose(dialog.time, "From 0:01.0 to 0:02.0")
    assert not dialog.the_rest.isVisible()
    placed.choose(dialog.time, "The whole recording")
    assert dialog.the_rest.isVisible()
    dialog.folder.line.setText(str(trio.folder / "out"))
    placed.click(dialog.confirm)
    placed.settle()
    assert trio.scores([read(trio.folder / f"out/{name}.wav") for name in trio.names]).min() > 15
