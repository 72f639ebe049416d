"""Recording from the default microphone."""

import time
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio import Recording
from unweave.errors import UnweaveError
from unweave_app.playback import devices

_LONGEST_DELAY_S = 1.0
"""Some drivers give no time stamps, or nonsense. An older one than this is not believed."""


class Microphone:
    """Records from when it is made until `finish`."""

    def __init__(self) -> None:
        devices.rescan()
        device = devices.default("input")
        if device is None:
            raise UnweaveError("There is no microphone to record from.")
        self._sample_rate = round(device.sample_rate)
        self._blocks: list[Array] = [np.zeros((0, 1), np.float32)]
        self._frames = 0
        self._began = time.monotonic()
        """When the first sample was heard, counting back from the latest block."""
        try:
            self._stream = devices.open_input(device, self._record_block)
        except devices.portaudio().PortAudioError as error:
            raise UnweaveError(
                f"The microphone “{device.name}” cannot be opened ({error}). Another program may "
                "be using it, or the system's privacy settings may forbid it."
            ) from None

    @property
    def seconds(self) -> float:
        """The time in the recording of what the microphone hears now."""
        return time.monotonic() - self._began

    def finish(self) -> Recording:
        """What was heard, in mono."""
        self._stream.close()
        return Recording(np.concatenate(self._blocks), self._sample_rate)

    def _record_block(self, samples: Array, frames: int, stamps: Any, status: Any) -> None:
        """PortAudio's callback: keep ``(frames, channels)`` samples, and set the clock by them."""
        age_s = stamps.currentTime - stamps.inputBufferAdcTime
        if not frames / self._sample_rate <= age_s < _LONGEST_DELAY_S:
            age_s = frames / self._sample_rate
        self._began = time.monotonic() - age_s - self._frames / self._sample_rate
        self._blocks.append(samples.mean(axis=1, keepdims=True))
        self._frames += frames
