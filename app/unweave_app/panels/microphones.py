"""The microphones: who leaks into whom, which one is heard, whose it is, and its amount."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from unweave import audio, pipeline
from unweave.errors import UnweaveError
from unweave.project import Source
from unweave_app.document import edits
from unweave_app.panels.widgets import Choice, Slider, column, label, row, scrolling
from unweave_app.session import Session
from unweave_app.views.leaks import Leaks

_NEW_SOURCE = -1


class MicrophonesPanel(QWidget):
    """It takes the pan map's place while sources have microphones."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self.leaks = Leaks(session)
        self.leaks.clicked.connect(self._choose)
        self.owner = Choice(
            "Whose it is",
            on_change=self._give,
            tip="One source may have several microphones, and a room microphone has none",
        )
        self._words = label(style="faint")
        layout = column(scrolling(self.leaks), row(self._words, self.owner, margin=3), spacing=0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.document.changed.connect(self._refresh)
        session.viewport.display_changed.connect(self._refresh)

    def _choose(self, channel: int) -> None:
        """Hear and see one microphone, or on a second click all."""
        viewport = self._session.viewport
        chosen = None if channel == viewport.display.channel else channel
        viewport.set_display(replace(viewport.display, channel=chosen))
        if (owner := self._document.project.owner_of(channel)) is not None:
            self._document.select(owner)

    def _give(self, owner: int | None) -> None:
        document, channel = self._document, self._session.viewport.display.channel
        assert channel is not None
        project = document.project
        try:
            if owner == _NEW_SOURCE:
                name = audio.channel_names(document.recording, project.audio)[channel]
                project, owner = edits.added(project, Source(name=name)), len(project.sources)
            given = pipeline.with_owner(project, channel, owner)
        except UnweaveError as error:
            self._session.messages.error(str(error))
            self._refresh()
            return
        for source in given.sources:
            had_one = any(s.name == source.name and s.microphones for s in project.sources)
            if had_one and not source.microphones:
                given = edits.removed(given, source.name)
        ids = document.state_for(given).ids
        document.edit("Change whose microphone it is", given, ids=ids)

    def _refresh(self) -> None:
        project, channel = self._document.project, self._session.viewport.display.channel
        self.owner.hide()  # beside the longer words, it would widen the panel for good
        self._words.setText("Click a microphone to hear it." if channel is None else "Whose it is")
        self.owner.setVisible(channel is not None)
        owners = [(s.name, n) for n, s in enumerate(project.sources) if s.microphones]
        self.owner.offer([*owners, ("A new source's", _NEW_SOURCE), ("The room's", None)])
        self.owner.display(None if channel is None else project.owner_of(channel))


class AmountSection(QWidget):
    """For a source that has a microphone. The project is edited when the slider is let go."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._document = session.document
        self.amount = Slider(
            "Bleed",
            self._set,
            minimum=0,
            maximum=100,
            tip="How much of the others to take out of its microphone",
        )
        self._words = label()
        self.setLayout(column(row(label("Bleed", style="heading"), None, self._words), self.amount))
        self.amount.setTracking(False)
        self.amount.sliderMoved.connect(self._describe)
        session.document.changed.connect(self._refresh)

    def _set(self, percent: int) -> None:
        self._document.edit_selected_source("Change the amount", debleed=percent / 100)

    def _describe(self, percent: int) -> None:
        self._words.setText({0: "as recorded", 100: "all out"}.get(percent, f"{percent} % out"))

    def _refresh(self) -> None:
        source = self._document.source
        self.setVisible(bool(source and source.microphones))
        if source:
            self.amount.display(100 * source.debleed)
            self._describe(self.amount.value())
