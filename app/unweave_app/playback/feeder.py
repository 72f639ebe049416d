"""Feeding a device from a mixer.

A thread keeps PortAudio's buffer full, so no Python runs in its callback.
"""

import atexit
import threading
import time
from collections import deque
from contextlib import closing, suppress
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave_app.playback import devices
from unweave_app.playback.devices import Device
from unweave_app.playback.mixer import SILENCE, Mixer

_BLOCK_S = 0.012
"""Rendered at a time. A change to the mixer waits for the next block."""
_CLOSING_BLOCKS = 4
"""Enough for a crossfade that has just begun, and then the fade to silence."""
_POLL_S = 0.004
_STALL_S = 2.0
"""A device that takes no sound for this long is gone. Wireless ones can need a second to wake."""


def _open_stream(name: str | None, sample_rate: int) -> tuple[Any, Device, str | None]:
    """A started stream, its device, and words for the user if that is not the one named."""
    port_audio_error = devices.portaudio().PortAudioError
    devices.rescan()
    named = devices.find_output(name)
    if named:
        with suppress(port_audio_error):
            return devices.open_output(named, sample_rate), named, None
    default = devices.default("output")
    if default is None:
        raise UnweaveError(f"There is no audio device to play on. {devices.STILL_WORKS}")
    try:
        stream = devices.open_output(default, sample_rate)
    except port_audio_error as error:
        raise UnweaveError(
            f"The audio device “{default.name}” cannot be opened ({error}). "
            "Choose another under Play > Output Device."
        ) from None
    if named == default:
        return stream, default, None
    fault = "cannot be opened" if named else "is not connected"
    return stream, default, f"“{name}” {fault}, so the sound goes to the system's default."


class DeviceFeeder:
    """Plays a mixer on a device, from when it is made until the mixer finishes or `stop`."""

    def __init__(self, mixer: Mixer, device: str | None = None) -> None:
        self.mixer = mixer
        self.error: str | None = None
        """For the user, if playback ended in a failure."""
        self.dropouts = 0
        """The underruns that PortAudio has reported."""
        self._stream, self._device, self.notice = _open_stream(device, mixer.sample_rate)
        self.latency_s: float = self._stream.latency
        self._resampler = self._make_resampler()
        self._stopping = False
        self._audible_frame = mixer.seek.frame
        self._queued: deque[tuple[float, int, Array]] = deque()
        """When the end of each block will be heard, the mixer's position there, and its peaks."""
        self.peaks: Array = np.zeros(2)
        """Of the blocks that the last call of `audible_frame` passed."""
        self._thread = threading.Thread(target=self._play, name="unweave-sound", daemon=True)
        atexit.register(self._close_at_exit)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def audible_frame(self) -> int:
        """The frame that is leaving the speakers, or the last that did."""
        self.peaks = np.zeros(2)
        while self._queued and (self._queued[0][0] <= time.monotonic() or not self.running):
            _, self._audible_frame, peaks = self._queued.popleft()
            self.peaks = np.maximum(self.peaks, peaks)
        return self._audible_frame

    def stop(self) -> None:
        """Fade out and close the device. Returns at once."""
        self._stopping = True

    def wait(self) -> None:
        """Wait until the device is closed, but not for ever."""
        self._thread.join(timeout=2 * _STALL_S)

    def _close_at_exit(self) -> None:
        """sounddevice frees every stream as Python ends, and a write to one then aborts the
        process. Its handler is the older, and so runs after this."""
        self.stop()
        self.wait()

    def _make_resampler(self) -> Any:
        """A resampler to the device's rate, or None if that is the mixer's."""
        if self._stream.samplerate == self.mixer.sample_rate:
            return None
        import soxr

        # At 8 kHz the next quality up holds back as much as 0.17 s, and this one 0.09 s.
        return soxr.ResampleStream(self.mixer.sample_rate, self._stream.samplerate, 2, quality="MQ")

    def _play(self) -> None:
        try:
            with closing(self._stream):
                self._feed()
                self._stream.stop()  # plays what is still in the buffer
        except (devices.portaudio().PortAudioError, TimeoutError) as error:
            self.error = f"Playback stopped: {error}. Check the audio device, then press Play."
        except Exception as error:  # nobody else would hear of it
            self.error = f"Playback stopped at an internal error ({type(error).__name__}: {error})."
        finally:
            atexit.unregister(self._close_at_exit)

    def _feed(self) -> None:
        mixer = self.mixer
        count = max(1, round(_BLOCK_S * mixer.sample_rate))
        while not (self._stopping or mixer.finished):
            self._send(mixer.render(count))
            self._queued.append((time.monotonic() + self._delay_s(), mixer.position, mixer.peaks))
        mixer.sound = SILENCE
        self._send(mixer.render(_CLOSING_BLOCKS * count), last=True)

    def _delay_s(self) -> float:
        """The seconds from the end of a write until its last sample is heard."""
        held_back = self._resampler.delay() if self._resampler else 0
        return self.latency_s + held_back / self._stream.samplerate

    def _send(self, stereo: Array, *, last: bool = False) -> None:
        """Write ``(frames, 2)`` samples at the device's rate and with its channels."""
        if self._resampler:
            stereo = np.clip(self._resampler.resample_chunk(stereo, last=last), -1, 1)
        block = stereo if self._stream.channels == 2 else stereo.mean(axis=1, keepdims=True)
        while len(block):
            count = self._wait_for_room() if self._device.on_core_audio else len(block)
            self.dropouts += self._stream.write(np.ascontiguousarray(block[:count]))
            block = block[count:]

    def _wait_for_room(self) -> int:
        """The frames that fit in the buffer, once some do.

        CoreAudio's own write waits for ever if the device has been unplugged.
        """
        deadline = time.monotonic() + _STALL_S
        while not (room := self._stream.write_available):
            if time.monotonic() > deadline:
                raise TimeoutError(f"“{self._device.name}” takes no more sound")
            time.sleep(_POLL_S)
        return int(room)
