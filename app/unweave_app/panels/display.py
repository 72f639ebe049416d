"""The controls under the spectrogram."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QScrollBar, QWidget

from unweave_app.panels.widgets import Choice, Slider, column, label, row
from unweave_app.session import Session

_SIZES = (256, 512, 1024, 2048, 4096, 8192, 16384)


class DisplayBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._view = session, session.viewport
        self.scrollbar = QScrollBar(Qt.Orientation.Horizontal)
        self.scrollbar.setAccessibleName("Scroll in time")
        self.scrollbar.valueChanged.connect(
            lambda ms: self._view.scroll(ms / 1000 - self._view.time[0])
        )
        self.shown = Choice("What the spectrogram shows", [], self._show)
        self.shown.setMinimumContentsLength(10)
        self.axis = Choice(
            "Frequency axis", [("Log", True), ("Linear", False)], self._view.set_logarithmic
        )
        self.window_size = Choice(
            "Window size",
            [],
            lambda size: self._set(window_size=size),
            "The window of the picture: short shows attacks sharply, long shows pitches",
        )
        self.channel = Choice("Channel", [], lambda channel: self._set(channel=channel))
        for choice in (self.axis, self.window_size, self.channel):
            choice.setMinimumContentsLength(4)
        self.contrast = Slider("Contrast", (-120, -25), lambda value: self._set(range_db=-value))
        self.contrast.setMaximumWidth(120)
        controls = row(
            label("Show", style="faint"), self.shown, self.channel, self.axis, None,
            label("Window", style="faint"), self.window_size,
            label("Contrast", style="faint"), self.contrast,
            margin=4,
        )  # fmt: skip
        self.setLayout(column(self.scrollbar, controls, spacing=0))
        self._view.moved.connect(self._show_range)
        for signal in (
            self._view.display_changed,
            session.document.changed,
            session.results.changed,
        ):
            signal.connect(self._refresh)

    def _show(self, choice: tuple[bool, int | None]) -> None:
        """On a stem's own view, the natural thing to say is what does not belong."""
        tinted, stem = choice
        self._set(tinted=tinted, stem=stem)
        self._session.pen.set(says="here" if stem is None else "not here")
        if stem is not None:
            self._session.document.select(self._session.document.state.ids.index(stem))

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
        document, results, display = (
            self._session.document,
            self._session.results,
            self._view.display,
        )
        state, recording = document.state, document.recording
        options: list[tuple[str, object]] = [("Mixture", (results.heard is None, None))]
        if results.heard:
            sources = zip(state.ids, state.project.sources, strict=True)
            options = [("All sources", (True, None)), *options]
            options += [(f"Only {s.name}", (True, i)) for i, s in sources if results.has_stem(i)]
        self.shown.offer(options)
        self.shown.display((display.tinted, display.stem))
        self.axis.display(self._view.scale.logarithmic)
        self.window_size.offer(
            (f"{1000 * size / recording.sample_rate:.0f} ms", size) for size in _SIZES
        )
        self.window_size.display(display.window_size)
        stereo = recording.channels == 2
        names = ["Left", "Right"] if stereo else [f"Ch. {n + 1}" for n in range(recording.channels)]
        self.channel.offer(
            [("L + R" if stereo else "All", None), *((name, n) for n, name in enumerate(names))]
        )
        self.channel.display(display.channel)
        self.channel.setVisible(recording.channels > 1)
        self.contrast.display(-display.range_db)
