def test_the_tour_follows_the_user_and_is_shown_once(app):
    tour = app.window.tour
    panmap = app.window.panmap
    app.click(app.window.welcome.demo_button)
    app.settle()
    assert tour.words.text().startswith("1 of 5")
    for pan in (-0.7, -0.2, 0.25, 0.7):
        app.click(panmap, panmap.to_pixel(pan, 0.5))
    assert "Press Separate" in tour.words.text()
    app.click(tour.skip)
    app.answer("Discard")
    app.window.commands["demo"].trigger()
    app.settle()
    assert not tour.isVisible()
