"""The undo history."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QColorDialog,
    QLabel,
)

from unweave.project.marks import Span
from unweave_app.document import edits
from unweave_app.document.document import Document


def test_every_edit_is_one_undo_step(placed, monkeypatch):
    app = placed
    panmap = placed.window.panmap
    cards = placed.window.sources.cards
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    edits = [
        lambda: app.click(panmap, panmap.to_pixel(0.9, 0.5)),
        lambda: app.drag(panmap, *(panmap.to_pixel(pan, 0.5) for pan in (-0.6, -0.5, -0.3))),
        lambda: app.rename(0, "<b>bold</b> & co"),
        lambda: app.click(cards[0].swatch),
        lambda: app.click(cards[1].mute),
        lambda: app.click(cards[2].remove),
    ]
    states = [app.document.state]
    for edit in edits:
        edit()
        assert app.document.state not in states
        states.append(app.document.state)
    assert (app.sources[0].name, app.sources[0].colour) == ("<b>bold</b> & co", "#123456")
    assert app.sources[0].position.pan == pytest.approx(-0.3, abs=0.07)
    for label in app.window.findChildren(QLabel):
        assert "<b>" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText
    for keys, expected in (("Ctrl+Z", states[-2::-1]), ("Ctrl+Shift+Z", states[1:])):
        for state in expected:
            app.press(keys)
            assert app.document.state == state


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["add", "remove", "rename", "mark", "undo", "redo"]), st.integers(0, 3)
        )
    )
)
def test_undo_and_redo_walk_the_history(qapp, actions):
    document = Document()
    history = [document.state]
    place = 0
    for action, number in actions:
        project = document.project
        sources = document.project.sources
        if action in ("undo", "redo"):
            getattr(document.history, action)()
            place = min(max(place + (1 if action == "redo" else -1), 0), len(history) - 1)
        elif action == "add":
            document.add_source()
        elif number < len(sources) and action == "remove":
            document.edit(action, edits.removed(project, sources[number].name))
        elif number < len(sources) and action == "rename":
            document.edit(
                action, edits.renamed(project, sources[number].name, project.free_name("new"))
            )
            assert document.state.ids == history[place].ids
        elif number < len(sources):
            document.edit_source(action, number, marks=(*sources[number].marks, Span((0, 1))))
        if action not in ("undo", "redo") and document.state != history[place]:
            history = [*history[: place + 1], document.state]
            place = place + 1
        assert document.state == history[place]
        assert len(set(document.state.ids)) == len(document.project.sources)
