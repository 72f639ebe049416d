"""The transport: what plays, from where, and whether it loops."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unweave.arrays import Array, padded
from unweave.audio import mix_matrix, to_stereo
from unweave.errors import UnweaveError
from unweave.project import Source
from unweave.runtime import release_pages
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.playback import devices
from unweave_app.playback.mixer import Mixer, Seek, Sound, blend
from unweave_app.playback.output import Output

_SHORTEST_LOOP_S = 0.05


class Player(QObject):
    changed = Signal()
    moved = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document, self._results, self._messages = document, results, messages
        self.position = 0.0
        self.looping = False
        self.loop_range: tuple[float, float] | None = None
        self.hears_stems = False
        self.device: str | None = None
        self.output: Output | None = None
        self._closing: Output | None = None
        self._audition: tuple[Sound, tuple[float, float] | None] | None = None
        self._had_stems = False
        self._device_notice: str | None = None
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._follow)
        document.opened.connect(self._reset)
        document.changed.connect(self._update)
        results.changed.connect(self._take_arrived)

    @property
    def playing(self) -> bool:
        return self.output is not None

    @property
    def auditioning(self) -> bool:
        return self._audition is not None

    def play(self) -> None:
        recording = self._document.recording
        if self.playing:
            return
        if self._closing:
            self._closing.wait()  # some devices serve one stream at a time
        if self.position >= recording.duration - 0.05:
            self.seek(0)
        self._start()

    def pause(self) -> None:
        if self.output:
            self.output.stop()
            self._closing, self.output, self._audition = self.output, None, None
            self._timer.stop()
            self.changed.emit()

    def toggle(self) -> None:
        self.pause() if self.playing else self.play()

    def stop(self) -> None:
        """Pause, and wait until the device is closed."""
        self.pause()
        if self._closing:
            self._closing.wait()

    def use_device(self, name: str | None) -> None:
        """Move the sound to this device, or with None to the system's default."""
        with self._device_released():
            self.device = name
            self._device_notice = None

    def list_devices(self) -> tuple[list[str], str | None]:
        """The devices that can play now, and the chosen one's name as it would stand among them."""
        try:
            with self._device_released():
                devices.rescan()
                chosen = devices.find_output(self.device) if self.device else None
                return devices.output_names(), chosen.name if chosen else self.device
        except UnweaveError:  # Play says why
            return [], self.device

    def seek(self, seconds: float) -> None:
        recording = self._document.recording
        self.position = min(max(seconds, 0.0), recording.duration)
        if self.output:
            self.output.mixer.seek = Seek(round(self.position * recording.sample_rate))
        self.moved.emit()

    def set_loop(self, looping: bool, time: tuple[float, float] | None) -> None:
        """With no ``time``, the whole recording loops."""
        self.looping = looping
        self.loop_range = time if time and time[1] - time[0] >= _SHORTEST_LOOP_S else None
        if looping and time and not time[0] <= self.position < time[1]:
            self.seek(time[0])
        self._update()

    def hear_stems(self, on: bool) -> None:
        self.hears_stems = on and self._results.heard is not None
        self._update()

    def audition(self, sound: Sound | None, loop: tuple[float, float] | None = None) -> None:
        """Hear some other stereo sound in place of the mix, until a pause or a call with None."""
        self._audition = (sound, loop) if sound else None
        if loop:
            self.seek(loop[0])
        self._update()

    def sound(self) -> Sound:
        """What would be heard now."""
        if self._audition:
            return self._audition[0]
        state, recording, take = self._document.state, self._document.recording, self._results.heard
        stereo = to_stereo(recording.channels, recording.layout)
        if not (take and self.hears_stems):
            return blend([(partial(padded, recording.samples), stereo)])
        now, sources = (
            dict(zip(state.ids, state.project.sources, strict=True)),
            state.project.sources,
        )
        tracks: list[tuple[Sound, Array]] = []
        for source_id in take.leaves:  # the stem of a deleted source plays on, as it is
            source = now.get(source_id) or Source(name="deleted")
            own = (
                take.balance(source_id)
                if any(s.mix.pan is not None for s in sources)
                else np.eye(2)
            )
            tracks.append(
                (
                    partial(take.read, source_id),
                    mix_matrix(source, sources, recording.channels, own, layout=recording.layout),
                )
            )
        return blend(tracks)

    def _start(self) -> None:
        recording = self._document.recording
        mixer = Mixer(recording.sample_rate, recording.frames)
        mixer.seek = Seek(round(self.position * recording.sample_rate))
        self._set_up(mixer)
        try:
            self.output = Output(mixer, self.device)
        except UnweaveError as error:
            self._messages.warning(str(error))
            self.output = None
            self._audition = None
            self._timer.stop()
        else:
            if self.output.notice and self.output.notice != self._device_notice:
                self._messages.warning(self.output.notice)
            self._device_notice = self.output.notice
            self._timer.start()
        self.changed.emit()

    @contextmanager
    def _device_released(self) -> Iterator[None]:
        """Close the device for a moment. What was playing goes on afterwards, from where it was."""
        interrupted = self.output
        if last := interrupted or self._closing:
            last.stop()
            last.wait()
        try:
            yield
        finally:
            if interrupted:
                self.position = self._seconds_heard(interrupted)
                self._start()

    def _seconds_heard(self, output: Output) -> float:
        recording = self._document.recording
        return min(output.heard() / recording.sample_rate, recording.duration)

    def _take_arrived(self) -> None:
        had_stems, self._had_stems = self._had_stems, self._results.heard is not None
        self.hear_stems(self.hears_stems or not had_stems)

    def _set_up(self, mixer: Mixer) -> None:
        recording, own_loop = self._document.recording, self._audition and self._audition[1]
        span = recording.span(own_loop or self.loop_range or (0, recording.duration))
        looping = (own_loop or self.looping) and span.stop > span.start
        mixer.loop = (span.start, span.stop) if looping else None
        mixer.sound = self.sound()

    def _update(self) -> None:
        if self.output:
            self._set_up(self.output.mixer)
        self.changed.emit()

    def _follow(self) -> None:
        output, recording = self.output, self._document.recording
        if output is None:
            return
        self.position = self._seconds_heard(output)
        release_pages()
        if not output.running:
            self.pause()
            if output.error:
                self._messages.warning(output.error)
            else:
                self.position = recording.duration
        self.moved.emit()

    def _reset(self) -> None:
        self.pause()
        self.set_loop(False, None)
        self.seek(0)
