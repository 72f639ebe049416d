"""Which sound devices there are, and how to open a stream on one.

Call these from the window's thread: WASAPI opens streams only where COM has been initialised.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from unweave.errors import UnweaveError

Direction = Literal["input", "output"]

STILL_WORKS = "Everything but listening still works."
_LATENCY_S = 0.09
"""Outlasts the pauses that a running fit causes, and still follows the mouse. At 0.04 s a stroke is
heard only 0.03 s sooner, and the sound can drop out during a fit."""
_CORE_AUDIO = "Core Audio"
_WASAPI = "Windows WASAPI"
_MME = "MME"
_DIRECT_SOUND = "Windows DirectSound"
_MME_NAME_LENGTH = 31

_streams: list[Any] = []
"""Those that may still be open. PortAudio's state belongs to the process, so this does too."""


@dataclass(frozen=True)
class Device:
    """One direction of a device. `index` holds only until the next `rescan`."""

    name: str
    index: int
    host_api: str
    channels: int
    sample_rate: float
    is_default: bool

    @property
    def on_core_audio(self) -> bool:
        return self.host_api == _CORE_AUDIO


def portaudio() -> Any:
    """The sounddevice module, or an error that says why there is no sound."""
    try:
        import sounddevice
    except OSError:
        raise UnweaveError(
            "There is no sound, because PortAudio is not installed "
            f"(on Debian or Ubuntu: sudo apt-get install libportaudio2). {STILL_WORKS}"
        ) from None
    except Exception as error:  # it raises its own class, which cannot be imported then
        raise _did_not_start(error) from None
    return sounddevice


def rescan() -> None:
    """Notice what was plugged in or out, and which device is the default now.

    PortAudio looks only when it is initialised, and terminating it frees every open stream under
    its user's feet. So while a stream is open, the list stays as it is.
    """
    sounddevice = portaudio()
    _streams[:] = [stream for stream in _streams if not stream.closed]
    if _streams:
        return
    with suppress(sounddevice.PortAudioError):  # the last initialisation may have failed
        sounddevice._terminate()
    try:
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise _did_not_start(error) from None


def usable(direction: Direction) -> list[Device]:
    """The devices to choose from.

    Windows lists each under four host APIs, of which one is kept: DirectSound's blocking write
    plays nothing, WDM-KS refuses blocking streams, and MME cuts names short.
    """
    devices = _listed(direction)
    host_apis = {host_api["name"] for host_api in portaudio().query_hostapis()}
    if host_apis.isdisjoint({_WASAPI, _MME, _DIRECT_SOUND}):
        return devices
    wasapi = [device for device in devices if device.host_api == _WASAPI]
    return wasapi or [device for device in devices if device.host_api == _MME]


def default(direction: Direction) -> Device | None:
    """The system's choice among the usable devices."""
    return next((device for device in usable(direction) if device.is_default), None)


def find_output(name: str | None) -> Device | None:
    """The usable device that a saved name stands for, whichever host API it was listed under."""
    if name is None or name in _names_of_the_default():
        return default("output")
    devices = usable("output")
    exact = [device for device in devices if device.name == name]
    cut_short = [device for device in devices if _as_mme_cuts(device.name) == name.rstrip()]
    return next(iter(exact + cut_short), None)


def output_names() -> list[str]:
    """The names of the devices that would take a stream now."""
    return list(dict.fromkeys(device.name for device in usable("output") if _can_play(device)))


def open_output(device: Device, sample_rate: int) -> Any:
    """A started blocking stream, at ``sample_rate`` if the device takes it and else at its own."""
    sounddevice = portaudio()
    settings = _settings(device, channels=2)
    if device.on_core_audio:  # its buffers are counted in frames at the device's rate
        settings |= _core_audio_buffers(device.sample_rate)
    else:
        settings["latency"] = _LATENCY_S
        with suppress(sounddevice.PortAudioError):
            return _started(sounddevice.OutputStream(samplerate=sample_rate, **settings))
    return _started(sounddevice.OutputStream(samplerate=device.sample_rate, **settings))


def open_input(device: Device, callback: Any) -> Any:
    """A started stream at the device's rate: mono, or with every channel if mono is refused."""
    sounddevice = portaudio()

    def opened(channels: int) -> Any:
        return sounddevice.InputStream(
            samplerate=device.sample_rate,
            latency=_LATENCY_S,
            callback=callback,
            **_settings(device, channels=channels),
        )

    with suppress(sounddevice.PortAudioError):
        return _started(opened(1))
    return _started(opened(device.channels))


def _listed(direction: Direction) -> list[Device]:
    """Every device that PortAudio lists, under every host API."""
    sounddevice = portaudio()
    host_apis = sounddevice.query_hostapis()
    return [
        Device(
            name=info["name"],
            index=info["index"],
            host_api=host_apis[info["hostapi"]]["name"],
            channels=info[f"max_{direction}_channels"],
            sample_rate=info["default_samplerate"],
            is_default=info["index"] == host_apis[info["hostapi"]][f"default_{direction}_device"],
        )
        for info in sounddevice.query_devices()
        if info[f"max_{direction}_channels"]
    ]


def _names_of_the_default() -> list[str]:
    """The aliases of the default that MME and DirectSound list first, in the user's language."""
    first = {device.host_api: device.name for device in reversed(_listed("output"))}
    return [name for host_api, name in first.items() if host_api in (_MME, _DIRECT_SOUND)]


def _as_mme_cuts(name: str) -> str:
    return name[:_MME_NAME_LENGTH].rstrip()


def _can_play(device: Device) -> bool:
    sounddevice = portaudio()
    try:
        sounddevice.check_output_settings(
            samplerate=device.sample_rate, **_settings(device, channels=2)
        )
    except sounddevice.PortAudioError:
        return False
    return True


def _settings(device: Device, *, channels: int) -> dict[str, Any]:
    """The keywords for a stream on this device, with at most this many channels."""
    settings: dict[str, Any] = {"device": device.index, "channels": min(channels, device.channels)}
    if device.host_api == _WASAPI:  # otherwise it takes only the format of the system's mixer
        settings["extra_settings"] = portaudio().WasapiSettings(auto_convert=True)
    return settings


def _core_audio_buffers(sample_rate: float) -> dict[str, Any]:
    """The block size and latency to ask for, so that the whole delay is near `_LATENCY_S`.

    A blocking stream gets a ring buffer: the power of two that holds three host buffers and twice
    the latency asked for (`computeRingBufferSize`). Asking for 0.09 s gives over 0.4 s. Asking for
    less than a block makes the host buffer one block, and the ring four.
    """
    ring = 2 ** round(math.log2(_LATENCY_S * sample_rate))
    block = ring // 4
    return {"blocksize": block, "latency": block / 2 / sample_rate}


def _started(stream: Any) -> Any:
    """The stream, started and noted for `rescan`. One that does not start is closed."""
    try:
        stream.start()
    except Exception:
        stream.close()
        raise
    _streams.append(stream)
    return stream


def _did_not_start(error: Exception) -> UnweaveError:
    return UnweaveError(f"The sound system did not start ({error}). {STILL_WORKS}")
