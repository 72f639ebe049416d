"""A stand-in for sounddevice on Windows and macOS, after PortAudio's source.

| File | What is modelled |
|---|---|
| pa_front.c | Devices are listed at initialisation. Terminating frees every open stream |
| pa_win_wmme.c | Names have 31 characters, and the first device is an alias of the default |
| pa_win_ds.c | The same alias. A blocking write reports success and plays nothing |
| pa_win_wdmks.c | Blocking streams are refused |
| pa_win_wasapi.c | Only the mixer's format, unless asked to convert. COM is set up on one thread |
| pa_mac_core*.c | Blocking streams get a ring buffer. A write waits on a device that is gone |
"""

import math
import sys
import threading
import time
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

MME = "MME"
DIRECT_SOUND = "Windows DirectSound"
WASAPI = "Windows WASAPI"
WDM_KS = "Windows WDM-KS"
CORE_AUDIO = "Core Audio"
SPEAKERS = "Speakers (Realtek High Definition Audio)"
ALIASES = {MME: "Microsoft Soundmapper - Output", DIRECT_SOUND: "Primärer Soundtreiber"}
FIXED_LATENCY_FRAMES = 100
"""Of a CoreAudio device, beyond any buffer."""


class PortAudioError(Exception):
    pass


@dataclass(eq=False)
class Hardware:
    name: str
    outputs: int = 2
    inputs: int = 0
    rate: int = 48000
    busy: bool = False
    played: list = field(default_factory=list)
    """For each write: when it was made, when its first sample is heard, and the samples."""

    @property
    def sound(self):
        return np.concatenate([samples for _, _, samples in self.played])

    @property
    def frames(self):
        return sum(len(samples) for _, _, samples in self.played)


def windows(*more):
    return SoundSystem([MME, DIRECT_SOUND, WASAPI, WDM_KS], [Hardware(SPEAKERS), *more])


def mac(*more, rate=48000):
    return SoundSystem([CORE_AUDIO], [Hardware("Speakers", rate=rate), *more])


class SoundSystem:
    """Takes the module's place. The first of `hardware` is the system's default."""

    PortAudioError = PortAudioError
    WasapiSettings = SimpleNamespace

    def __init__(self, host_apis, hardware):
        self.host_apis = host_apis
        self.hardware = hardware
        self.streams = []
        self._initialisations = 0
        self._initialize()

    def install(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "sounddevice", self)
        return self

    def unplug(self, name):
        self.hardware = [unit for unit in self.hardware if unit.name != name]

    def _initialize(self):
        self._initialisations += 1
        if self._initialisations == 1:
            self._thread = threading.current_thread()
            self._listed = [entry for api in self.host_apis for entry in self._entries(api)]

    def _terminate(self):
        self._initialisations -= 1
        assert self._initialisations or all(stream.closed for stream in self.streams), "a crash"

    def _entries(self, api):
        outputs = [unit for unit in self.hardware if unit.outputs]
        if api in ALIASES and outputs:
            yield ALIASES[api], api, outputs[0]
        for unit in self.hardware:
            names = {MME: unit.name[:31], WDM_KS: f"{unit.name} Wave"}
            yield names.get(api, unit.name), api, unit

    def query_devices(self):
        return [
            {
                "name": name,
                "index": index,
                "hostapi": self.host_apis.index(api),
                "max_input_channels": unit.inputs,
                "max_output_channels": unit.outputs,
                "default_samplerate": float(unit.rate),
            }
            for index, (name, api, unit) in enumerate(self._listed)
        ]

    def query_hostapis(self):
        def default(api, channels):
            listed = enumerate(self._listed)
            return next((n for n, (_, a, unit) in listed if a == api and vars(unit)[channels]), -1)

        return [
            {
                "name": api,
                "default_input_device": default(api, "inputs"),
                "default_output_device": default(api, "outputs"),
            }
            for api in self.host_apis
        ]

    def check_output_settings(self, **settings):
        self._check("outputs", **settings)

    def OutputStream(self, *, latency, blocksize=0, **settings):
        api, unit = self._check("outputs", **settings)
        if api == WDM_KS:
            raise PortAudioError("Blocking API not supported yet")
        self.streams.append(OutputStream(self, api, unit, settings, latency, blocksize))
        return self.streams[-1]

    def InputStream(self, *, latency, callback, **settings):
        _, unit = self._check("inputs", **settings)
        self.streams.append(InputStream(unit, settings, callback))
        return self.streams[-1]

    def _check(self, direction, *, device, channels, samplerate, extra_settings=None):
        _, api, unit = self._listed[device]
        if unit not in self.hardware or unit.busy:
            raise PortAudioError("Device unavailable")
        if channels > vars(unit)[direction]:
            raise PortAudioError("Invalid number of channels")
        if extra_settings and api != WASAPI:
            raise PortAudioError("Incompatible host API specific stream info")
        if api == WASAPI:
            if threading.current_thread() is not self._thread:
                raise PortAudioError("CoInitialize has not been called")
            native = (samplerate, channels) == (unit.rate, vars(unit)[direction])
            if not (native or (extra_settings and extra_settings.auto_convert)):
                raise PortAudioError("Invalid sample rate or number of channels")
        return api, unit


class Stream:
    def __init__(self, unit, settings):
        self.unit = unit
        self.samplerate = float(settings["samplerate"])
        self.channels = settings["channels"]
        self.active = False
        self.closed = False

    def start(self):
        self.active = True

    def stop(self):
        self.active = False

    def close(self):
        self.active = False
        self.closed = True


class InputStream(Stream):
    def __init__(self, unit, settings, callback):
        super().__init__(unit, settings)
        self._callback = callback

    def hear(self, mono, *, age_s=None):
        """Deliver a block whose first sample is ``age_s`` old, or that has no time stamp."""
        assert self.active
        now = time.monotonic()
        stamps = SimpleNamespace(currentTime=now, inputBufferAdcTime=now - age_s if age_s else 0)
        block = np.repeat(np.float32(mono).reshape(-1, 1), self.channels, axis=1)
        self._callback(block, len(block), stamps, None)


class OutputStream(Stream):
    """A buffer that empties in real time, and a further delay from there to the ear."""

    def __init__(self, system, api, unit, settings, latency, blocksize):
        super().__init__(unit, settings)
        self._system = system
        self._api = api
        self._capacity = round(latency * self.samplerate)
        self._beyond = 0
        if api == CORE_AUDIO:
            host = max(self._capacity - FIXED_LATENCY_FRAMES, 1)
            host = math.ceil(host / blocksize) * blocksize if blocksize else host
            self._capacity = 2 ** math.ceil(math.log2(max(2 * self._capacity, 3 * host)))
            self._beyond = host + FIXED_LATENCY_FRAMES
        self.latency = (self._capacity + self._beyond) / self.samplerate

    def start(self):
        super().start()
        silence = self._capacity if self._api == CORE_AUDIO else 0
        self._drained_at = time.monotonic()
        self._empty_at = self._drained_at + silence / self.samplerate

    def stop(self):
        time.sleep(max(self._empty_at - time.monotonic(), 0))
        super().stop()

    @property
    def write_available(self):
        if self.unit in self._system.hardware:
            self._drained_at = time.monotonic()
        elif self._api != CORE_AUDIO:
            raise PortAudioError("Device unavailable")
        queued = max(self._empty_at - self._drained_at, 0) * self.samplerate
        return max(self._capacity - math.ceil(queued), 0)

    def write(self, data):
        assert self.active
        if data.dtype != np.float32 or not data.flags.c_contiguous:
            raise TypeError("data must be C-contiguous float32")
        if data.shape[1] != self.channels:
            raise ValueError("number of channels must match")
        while len(data) and self._api != DIRECT_SOUND:
            room = self.write_available
            self._queue(data[:room])
            data = data[room:]
            if len(data):
                time.sleep(0.005)
        return False

    def _queue(self, samples):
        if len(samples):
            begins = max(self._empty_at, self._drained_at)
            heard_at = begins + self._beyond / self.samplerate
            self.unit.played.append((self._drained_at, heard_at, samples.copy()))
            self._empty_at = begins + len(samples) / self.samplerate
