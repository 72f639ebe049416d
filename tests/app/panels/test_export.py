from tests.media import probe


def test_export_asks_before_replacing(placed, trio):
    placed.separate()
    (trio.folder / "low.wav").write_text("mine")
    placed.click(placed.window.commands.button("export"))
    placed.window.dialog.folder.line.setText(str(trio.folder))
    placed.answer("Cancel")
    placed.click(placed.window.dialog.confirm)
    assert "low.wav" in placed.question
    assert (trio.folder / "low.wav").read_text() == "mine"


def test_the_export_offers_the_bit_rates_that_the_format_has(placed, trio):
    placed.separate()
    placed.click(placed.window.commands.button("export"))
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
