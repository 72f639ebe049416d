"""The controls around the spectrogram: its scroll bar, the readout, and how it is drawn."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import (
    QFormLayout,
    QLabel,
    QScrollBar,
    QWidget,
)

from unweave.audio import channel_names
from unweave_app.document.described import has_microphones
from unweave_app.document.viewport import Viewport
from unweave_app.panels.widgets import Check, Choice, Slider, column, form
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT

_READOUT_MS = 4000
_WINDOW_SIZES = (256, 512, 1024, 2048, 4096, 8192, 16384)
"""In samples."""


class TimeScrollBar(QScrollBar):
    """It counts milliseconds."""

    def __init__(self, view: Viewport) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._view = view
        self.setAccessibleName("Scroll in time")
        self.setProperty("slim", True)
        self.valueChanged.connect(lambda ms: view.scroll(ms / 1000 - view.time[0]))
        view.moved.connect(self._show_range)

    def _show_range(self) -> None:
        start, stop = (round(1000 * seconds) for seconds in self._view.time)
        with QSignalBlocker(self):
            self.setRange(0, round(1000 * self._view.duration) - (stop - start))
            self.setPageStep(stop - start)
            self.setSingleStep((stop - start) // 10)
            self.setValue(start)


class Readout(QLabel):
    """What is under the mouse. It lies over the end of a widget while there is something to say."""

    def __init__(self, session: Session, over: QWidget) -> None:
        super().__init__(over, textFormat=Qt.TextFormat.PlainText)
        self._over = over
        self.setStyleSheet(f"background: {PLOT}; color: {PLOT_TEXT}; padding-right: 6px")
        self.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._fading = QTimer(self, singleShot=True, interval=_READOUT_MS)
        self._fading.timeout.connect(self.hide)
        session.pointed.connect(self._show)
        self.hide()

    def _show(self, text: str) -> None:
        usual = "00:00.00   00000 Hz   C#9   -100 dB"
        width = max(map(self.fontMetrics().horizontalAdvance, (usual, text))) + 24
        self.setGeometry(self._over.width() - width, 0, width, self._over.height())
        self.setText(text)
        self.setVisible(bool(text))
        self._fading.start()


class DisplaySettings(QWidget):
    """How the picture is drawn."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._view = session.viewport
        self._form = self._build_controls()
        self.setLayout(column(self._form, margin=8))
        self._view.display_changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)

    def _build_controls(self) -> QFormLayout:
        self.tinted = Check(
            "Colours", lambda on: self._set(tinted=on), tip="Give each point its source's colour"
        )
        self.axis = Choice(
            "Frequency axis", [("Log", True), ("Linear", False)], self._view.set_logarithmic
        )
        self.window_size = Choice(
            "Window size",
            [],
            lambda size: self._set(window_size=size),
            tip="The window of the picture: short shows attacks sharply, long shows pitches",
        )
        self.channel = Choice(
            "Channel",
            [],
            lambda channel: self._set(channel=channel),
            tip="The channel that is seen and heard",
        )
        # The range of levels, negated: to the right it is narrower, which is more contrast.
        self.contrast = Slider(
            "Contrast", lambda value: self._set(range_db=-value), minimum=-120, maximum=-25
        )
        return form(
            ("Channel", self.channel),
            ("Frequencies", self.axis),
            ("Window", self.window_size),
            ("Contrast", self.contrast),
            ("", self.tinted),
        )

    def _set(self, **changes: Any) -> None:
        self._view.set_display(replace(self._view.display, **changes))

    def _refresh(self) -> None:
        recording = self._session.document.recording
        display = self._view.display
        self.tinted.display(display.tinted)
        self.axis.display(self._view.scale.logarithmic)
        self.window_size.offer(
            (f"{1000 * size / recording.sample_rate:.0f} ms", size) for size in _WINDOW_SIZES
        )
        self.window_size.display(display.window_size)
        self.channel.offer(self._channel_options())
        self.channel.display(display.channel)
        self._form.setRowVisible(self.channel, recording.channels > 1)
        self.contrast.display(-display.range_db)

    def _channel_options(self) -> list[tuple[str, int | None]]:
        recording, project = self._session.document.recording, self._session.document.project
        names = [f"Ch. {index + 1}" for index in range(recording.channels)]
        if recording.inputs or has_microphones(project):
            names = channel_names(recording, project.audio)
        elif recording.channels == 2:
            return [("L + R", None), ("Left", 0), ("Right", 1)]
        return [("All", None), *zip(names, range(recording.channels), strict=True)]
