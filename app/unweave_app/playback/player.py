"""The transport: what plays, from where, and whether it loops."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unweave.arrays import Array, padded
from unweave.audio import Paced, heard_layout, mix_gain, mix_matrix, to_stereo
from unweave.errors import UnweaveError
from unweave.project import FASTEST, MOST_SEMITONES, SLOWEST, Pace, Source
from unweave.runtime import release_pages
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.removals import Removals
from unweave_app.document.takes import Stems
from unweave_app.playback import devices
from unweave_app.playback.feeder import DeviceFeeder
from unweave_app.playback.mixer import Mixer, Seek, Sound, blend

_SHORTEST_LOOP_S = 0.05
_NEAR_END_S = 0.05
"""With no more than this left, Play starts again from the beginning."""
_PLAYHEAD_INTERVAL_MS = 25
_PACED_CHUNK_S = 0.8
"""A chunk has to be made in less time than the device's buffer lasts."""


@dataclass(frozen=True)
class _Audition:
    """A sound that plays in place of the mix."""

    sound: Sound
    loop: tuple[float, float] | None
    """Seconds to loop, whatever the transport's loop is."""


class Player(QObject):
    """Chooses the `Sound` for the mixer, and has a device open only while it plays."""

    changed = Signal()
    """What plays, or whether anything does."""
    moved = Signal()
    """The playhead."""

    def __init__(self, document: Document, removals: Removals, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._removals = removals
        self._messages = messages
        self.position = 0.0
        """Of the playhead, in seconds."""
        self.looping = False
        self.loop_range: tuple[float, float] | None = None
        self.hears_stems = False
        self.volume_db = 0.0
        self.pace = Pace()
        self._channel: int | None = None
        self._only: tuple[float, float] | None = None
        """The selection that is being played."""
        self._started_at = 0.0
        self.device: str | None = None
        """Its name, or None for the system's default."""
        self.feeder: DeviceFeeder | None = None
        self._closing: DeviceFeeder | None = None
        """The last feeder, which may still be fading out."""
        self._audition: _Audition | None = None
        self._had_stems = False
        self._device_notice: str | None = None
        self._timer = QTimer(self, interval=_PLAYHEAD_INTERVAL_MS)
        self._timer.timeout.connect(self._move_playhead)
        document.opened.connect(self._reset)
        document.changed.connect(self._update)
        removals.changed.connect(self._use_new_stems)
        removals.added.connect(partial(self.hear_stems, True))

    @property
    def playing(self) -> bool:
        return self.feeder is not None

    @property
    def auditioning(self) -> bool:
        return self._audition is not None

    @property
    def peaks(self) -> Array:
        """Of what has just been heard, on the left and the right."""
        return self.feeder.peaks if self.feeder else np.zeros(2)

    def play(self, only: tuple[float, float] | None = None) -> None:
        """From the playhead, or ``only`` these seconds, once, whatever the loop is."""
        recording = self._document.recording
        if self.playing:
            return
        if self._closing:
            self._closing.wait()  # some devices serve one stream at a time
        if self.position >= recording.duration - _NEAR_END_S:
            self.seek(0)
        if only:
            self.seek(only[0])
            self._only = only
        self._started_at = self.position
        self._start()

    def pause(self) -> None:
        if self.feeder:
            self.feeder.stop()
            self._closing = self.feeder
            self.feeder = None
            self._audition = None
            self._only = None
            self._timer.stop()
            self.changed.emit()

    def toggle(self, only: tuple[float, float] | None = None) -> None:
        if self.playing:
            self.pause()
        else:
            self.play(only)

    def rewind(self) -> None:
        """Pause, and go back to where playing began."""
        self.pause()
        self.seek(self._started_at)

    def set_volume(self, decibels: float) -> None:
        self.volume_db = decibels
        self._update()

    def set_pace(self, pace: Pace) -> None:
        """Play at this speed and in this key, or the nearest that are possible."""
        semitones = min(max(pace.semitones, -MOST_SEMITONES), MOST_SEMITONES)
        self.pace = Pace(min(max(pace.speed, SLOWEST), FASTEST), semitones)
        self._update()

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
        self._started_at = self.position
        if self._only:
            self._only = None
            self._update()
        if self.feeder:
            self.feeder.mixer.seek = Seek(round(self.position * recording.sample_rate))
        self.moved.emit()

    def set_loop(self, looping: bool, time: tuple[float, float] | None) -> None:
        """Switch the loop on or off, and set its seconds. With none, the whole recording loops."""
        self.looping = looping
        if looping:
            self._only = None
        is_long_enough = time is not None and time[1] - time[0] >= _SHORTEST_LOOP_S
        self.loop_range = time if is_long_enough else None
        if looping and time and not time[0] <= self.position < time[1]:
            self.seek(time[0])
        self._update()

    def hear_stems(self, on: bool) -> None:
        """Hear the mix of the stems, if there are any, or else the recording."""
        self._removals.hear_alone(False)
        self.hears_stems = on and self._removals.stems is not None
        self._update()

    def hear_channel(self, channel: int | None) -> None:
        """Hear the channel at this index alone, or with None all."""
        if channel != self._channel:
            self._channel = channel
            self._update()

    def audition(self, sound: Sound | None, loop: tuple[float, float] | None = None) -> None:
        """Hear some other stereo sound in place of the mix, until a pause or a call with None."""
        self._audition = _Audition(sound, loop) if sound else None
        if loop:
            self.seek(loop[0])
        self._update()

    def sound(self) -> Sound:
        """What would be heard now, in stereo: an audition, what was removed, the stems' mix, or
        the recording."""
        if self._audition:
            return self._audition.sound
        if self._removals.is_alone:
            return self.in_stereo(self._removals.removed)
        stems = self._removals.stems
        project, channel = self._document.project, self._channel
        is_the_rooms = (
            channel is not None and project.bleed_source and project.owner_of(channel) is None
        )
        if stems and self.hears_stems and not is_the_rooms:
            return self._mix_of(stems)
        return self.recorded()

    def recorded(self) -> Sound:
        """The recording as it is, in stereo."""
        return self.in_stereo(partial(padded, self._document.recording.samples))

    def in_stereo(self, sound: Sound) -> Sound:
        recording = self._document.recording
        layout = heard_layout(self._document.project.sources, recording.channels, recording.layout)
        gains = to_stereo(recording.channels, layout) if self._channel is None else self._alone()
        return blend([(sound, gains)])

    def _alone(self) -> Array:
        """``(channels, 2)``: the chosen channel, on both sides."""
        is_chosen = np.arange(self._document.recording.channels) == self._channel
        return np.outer(is_chosen, [1, 1]).astype(np.float32)

    def _mix_of(self, stems: Stems) -> Sound:
        """The stems, with the mixer settings that their sources have now."""
        recording = self._document.recording
        sources = self._document.project.sources
        sources_by_id = self._document.state.sources_by_id()
        any_is_panned = any(source.mix.pan is not None for source in sources)
        tracks: list[tuple[Sound, Array]] = []
        if not sources_by_id.keys() & stems.leaves:  # so a solo has nothing to choose from
            sources = ()
        for source_id in stems.leaves:  # the stem of a deleted source plays on, as it is
            source = sources_by_id.get(source_id) or Source(name="deleted")
            balance = stems.balance(source_id) if any_is_panned else np.eye(2)
            gains = mix_matrix(
                source, sources, recording.channels, balance, layout=recording.layout
            )
            if self._channel is not None:
                gains = np.float32(mix_gain(source, sources)) * self._alone()
            tracks.append((partial(stems.read, source_id), gains))
        return blend(tracks)

    def _start(self) -> None:
        recording = self._document.recording
        mixer = Mixer(recording.sample_rate, recording.frames)
        mixer.seek = Seek(round(self.position * recording.sample_rate))
        self._configure(mixer)
        try:
            self.feeder = DeviceFeeder(mixer, self.device)
        except UnweaveError as error:
            self._messages.warning(str(error))
            self.feeder = None
            self._audition = None
            self._only = None
            self._timer.stop()
        else:
            if self.feeder.notice and self.feeder.notice != self._device_notice:
                self._messages.warning(self.feeder.notice)
            self._device_notice = self.feeder.notice
            self._timer.start()
        self.changed.emit()

    @contextmanager
    def _device_released(self) -> Iterator[None]:
        """Close the device for a moment. What was playing goes on afterwards, from where it was."""
        interrupted = self.feeder
        if last := interrupted or self._closing:
            last.stop()
            last.wait()
        try:
            yield
        finally:
            if interrupted:
                self.position = self._seconds_heard(interrupted)
                self._start()

    def _seconds_heard(self, feeder: DeviceFeeder) -> float:
        recording = self._document.recording
        return min(feeder.audible_frame() / recording.sample_rate, recording.duration)

    def _use_new_stems(self) -> None:
        """Play the latest stems. The first to arrive also switch over from the recording."""
        had_stems = self._had_stems
        self._had_stems = self._removals.stems is not None
        self.hears_stems = self._had_stems and (self.hears_stems or not had_stems)
        self._update()

    def _configure(self, mixer: Mixer) -> None:
        """Give the mixer its loop and its sound."""
        recording = self._document.recording
        audition_loop = self._audition.loop if self._audition else None
        whole = (0, recording.duration)
        span = recording.span(audition_loop or self._only or self.loop_range or whole)
        looping = (audition_loop or (self.looping and not self._only)) and span.stop > span.start
        mixer.loop = (span.start, span.stop) if looping else None
        mixer.length = span.stop if self._only else recording.frames
        mixer.volume = 10 ** (self.volume_db / 20)
        sound = self.sound()
        if not self.pace.is_natural:
            sound = Paced(
                sound, recording.sample_rate, self.pace, chunk_s=_PACED_CHUNK_S, is_live=True
            )
        mixer.sound = sound

    def _update(self) -> None:
        if self.feeder:
            self._configure(self.feeder.mixer)
        self.changed.emit()

    def _move_playhead(self) -> None:
        """Follow what is heard, and pause once the feeder has ended."""
        feeder = self.feeder
        if feeder is None:
            return
        self.position = self._seconds_heard(feeder)
        release_pages()
        if not feeder.running:
            end_s = self._only[0] if self._only else self._document.recording.duration
            self.pause()
            if feeder.error:
                self._messages.warning(feeder.error)
            else:
                self.position = end_s
        self.moved.emit()

    def _reset(self) -> None:
        self.pause()
        self.pace = Pace()
        self.set_loop(False, None)
        self.seek(0)
