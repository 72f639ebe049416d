from tests.app.driver import stroke


def test_the_tour_can_be_followed_to_the_letter_and_is_shown_once(app):
    bar = app.window.next_step
    app.click(app.window.welcome.demo_button)
    app.settle()
    assert "1 of 4" in bar.words.text()
    app.click(app.window.chooser.buttons["band"])
    assert [source.name for source in app.sources] == ["other left", "bass", "drums", "other right"]
    assert "Press S" in bar.words.text()
    app.session.cancel()
    app.window.results.set_live(False)
    app.press("S")
    assert "Paint over" in bar.words.text()
    stroke(app, "brush")
    assert "press Export" in bar.words.text()
    app.click(bar.end_tour)
    app.answer("Discard")
    app.window.commands["demo"].trigger()
    app.settle()
    assert bar.words.text().startswith("Choose what you want")
