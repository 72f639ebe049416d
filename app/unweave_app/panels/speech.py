"""For a source that is speech: how much background and reverberation to take out."""

from PySide6.QtWidgets import QWidget

from unweave.project import MAX_REDUCTION_DB
from unweave_app.document.document import Document
from unweave_app.panels.widgets import Slider, column, label, row

_ALL = MAX_REDUCTION_DB + 1
"""The right end of the background's slider, where none of it stays."""


class SpeechSection(QWidget):
    """A slider edits the project when it is let go. Its words follow it all the way."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.background = Slider(
            "Background",
            self._set_background,
            minimum=0,
            maximum=_ALL,
            tip="How far to turn it down. A little that stays sounds more natural",
        )
        self.reverberation = Slider(
            "Reverberation",
            self._set_reverberation,
            minimum=0,
            maximum=100,
            tip="How much of the room's echo to take out. It goes to the background",
        )
        self._background_words, self._reverberation_words = label(), label()
        self.setLayout(
            column(
                row(label("Background", style="heading"), None, self._background_words),
                self.background,
                row(label("Reverberation", style="heading"), None, self._reverberation_words),
                self.reverberation,
            )
        )
        for slider in (self.background, self.reverberation):
            slider.setTracking(False)
            slider.sliderMoved.connect(self._describe)
        document.changed.connect(self._refresh)

    def _set_background(self, decibels: int) -> None:
        reduction_db = None if decibels == _ALL else float(decibels)
        self._document.edit_selected_source("Change the background", reduction_db=reduction_db)

    def _set_reverberation(self, percent: int) -> None:
        self._document.edit_selected_source("Change the reverberation", dereverb=percent / 100)

    def _refresh(self) -> None:
        source = self._document.source
        self.setVisible(bool(source and self._document.project.background_of(source)))
        if source:
            self.background.display(_ALL if source.reduction_db is None else source.reduction_db)
            self.reverberation.display(100 * source.dereverb)
            self._describe()

    def _describe(self) -> None:
        decibels, percent = self.background.sliderPosition(), self.reverberation.sliderPosition()
        words = {0: "as recorded", _ALL: "all out"}.get(decibels, f"down {decibels} dB")
        self._background_words.setText(words)
        self._reverberation_words.setText(f"{percent} % out" if percent else "as recorded")
