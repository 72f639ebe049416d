"""The controls under the spectrogram."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QWidget

from unweave.audio import channel_names
from unweave_app.document.described import has_microphones
from unweave_app.panels.widgets import Check, Choice, Slider, column, label, row
from unweave_app.session import Session

_WINDOW_SIZES = (256, 512, 1024, 2048, 4096, 8192, 16384)
"""In samples."""


class DisplayBar(QWidget):
    """The scroll bar, which counts milliseconds, and the settings of the picture."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._view = session.viewport
        self.scrollbar = QScrollBar(Qt.Orientation.Horizontal)
        self.scrollbar.setAccessibleName("Scroll in time")
        self.scrollbar.valueChanged.connect(
            lambda ms: self._view.scroll(ms / 1000 - self._view.time[0])
        )
        self.setLayout(column(self.scrollbar, self._build_controls(), spacing=0))
        self._view.moved.connect(self._show_range)
        self._view.display_changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)

    def _build_controls(self) -> QHBoxLayout:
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
        for choice in (self.axis, self.window_size, self.channel):
            choice.setMinimumContentsLength(4)
        # The range of levels, negated: to the right it is narrower, which is more contrast.
        self.contrast = Slider(
            "Contrast", lambda value: self._set(range_db=-value), minimum=-120, maximum=-25
        )
        self.contrast.setMaximumWidth(120)
        return row(
            self.tinted,
            self.channel,
            self.axis,
            None,
            label("Window", style="faint"),
            self.window_size,
            label("Contrast", style="faint"),
            self.contrast,
            margin=2,
        )

    def _set(self, **changes: Any) -> None:
        self._view.set_display(replace(self._view.display, **changes))

    def _show_range(self) -> None:
        start, stop = (round(1000 * seconds) for seconds in self._view.time)
        with QSignalBlocker(self.scrollbar):
            self.scrollbar.setRange(0, round(1000 * self._view.duration) - (stop - start))
            self.scrollbar.setPageStep(stop - start)
            self.scrollbar.setSingleStep((stop - start) // 10)
            self.scrollbar.setValue(start)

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
        self.channel.setVisible(recording.channels > 1)
        self.contrast.display(-display.range_db)

    def _channel_options(self) -> list[tuple[str, int | None]]:
        recording, project = self._session.document.recording, self._session.document.project
        names = [f"Ch. {index + 1}" for index in range(recording.channels)]
        if recording.inputs or has_microphones(project):
            names = channel_names(recording, project.audio)
        elif recording.channels == 2:
            return [("L + R", None), ("Left", 0), ("Right", 1)]
        return [("All", None), *zip(names, range(recording.channels), strict=True)]
