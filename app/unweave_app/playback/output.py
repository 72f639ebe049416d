"""The sound device. A thread keeps PortAudio's own buffer full, so no Python runs in its
callback."""

import threading
import time
from collections import deque
from typing import Any

import numpy as np

from unweave.errors import UnweaveError
from unweave_app.playback.mixer import SILENCE, Mixer

_BLOCK_S = 0.012
_LATENCY_S = 0.09
_STILL_WORKS = "Everything but listening still works."


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError:
        raise UnweaveError(
            "There is no sound, because PortAudio is not installed "
            f"(on Debian or Ubuntu: sudo apt-get install libportaudio2). {_STILL_WORKS}"
        ) from None
    except Exception as error:  # it raises its own class, which cannot be imported then
        raise UnweaveError(f"The sound system did not start ({error}). {_STILL_WORKS}") from None
    return sounddevice


def output_devices() -> list[str]:
    try:
        return list(
            dict.fromkeys(
                d["name"] for d in portaudio().query_devices() if d["max_output_channels"]
            )
        )
    except UnweaveError:
        return []


def _open_stream(sample_rate: int, name: str | None) -> Any:
    """At the recording's rate if the device takes it. Devices are known by name; numbers change."""
    sounddevice = portaudio()
    try:
        named = [
            d for d in sounddevice.query_devices() if d["name"] == name and d["max_output_channels"]
        ]
        device = named[0] if named else sounddevice.query_devices(kind="output")
        options = {"device": device["index"], "channels": min(2, device["max_output_channels"])}
        try:
            return sounddevice.OutputStream(sample_rate, latency=_LATENCY_S, **options)
        except sounddevice.PortAudioError:
            return sounddevice.OutputStream(
                device["default_samplerate"], latency=_LATENCY_S, **options
            )
    except (sounddevice.PortAudioError, ValueError):
        raise UnweaveError(f"There is no audio device to play on. {_STILL_WORKS}") from None


class Output:
    """Plays a mixer until it finishes or is told to stop."""

    def __init__(self, mixer: Mixer, device: str | None = None) -> None:
        self.mixer = mixer
        self.error: str | None = None
        self.dropouts = 0
        self._stream = _open_stream(mixer.sample_rate, device)
        self.latency_s: float = self._stream.latency
        self._stopping = False
        self._heard = mixer.seek.frame
        self._queued: deque[tuple[float, int]] = deque()
        self._thread = threading.Thread(target=self._play, name="unweave-sound", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def heard(self) -> int:
        """The frame that is leaving the speakers."""
        while self._queued and self._queued[0][0] <= time.monotonic():
            self._heard = self._queued.popleft()[1]
        return self._heard

    def stop(self) -> None:
        """Fade out and close the device. Returns at once."""
        self._stopping = True

    def wait(self) -> None:
        self._thread.join(timeout=2)

    def _play(self) -> None:
        try:
            with self._stream:
                self._feed()
        except Exception as error:  # nobody else would hear of it
            self.error = f"Playback stopped: {error}. Check the audio device, then press Play."

    def _feed(self) -> None:
        mixer, stream = self.mixer, self._stream
        count, resampler = round(_BLOCK_S * mixer.sample_rate), None
        if stream.samplerate != mixer.sample_rate:
            import soxr

            resampler = soxr.ResampleStream(mixer.sample_rate, stream.samplerate, 2)
        closing = 0
        while closing < 4:  # blocks, enough for the fade
            if closing or self._stopping or mixer.finished:
                mixer.sound, closing = SILENCE, closing + 1
            block = np.clip(mixer.render(count), -1, 1)
            block = resampler.resample_chunk(block) if resampler else block
            self.dropouts += stream.write(block if stream.channels == 2 else block.mean(axis=1))
            if not closing:
                self._queued.append((time.monotonic() + self.latency_s, mixer.position))
