"""Recording from the default microphone."""

from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave_app.playback.output import portaudio


class Microphone:
    """Records from when it is made until `finish`."""

    def __init__(self) -> None:
        sounddevice = portaudio()
        self._blocks: list[Array] = [np.zeros((0, 1), np.float32)]
        try:
            self._stream = sounddevice.InputStream(channels=1, latency=0.1, callback=self._take)
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError):
            raise UnweaveError("There is no microphone to record from.") from None

    @property
    def seconds(self) -> float:
        """The time in the recording of what the microphone hears now."""
        return float(
            sum(map(len, self._blocks)) / self._stream.samplerate + self._stream.latency / 2
        )

    def finish(self) -> Recording:
        rate = round(self._stream.samplerate)
        self._stream.close()
        return Recording(np.concatenate(self._blocks), rate)

    def _take(self, samples: Array, *_: Any) -> None:
        self._blocks.append(samples.copy())
