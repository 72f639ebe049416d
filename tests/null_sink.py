"""A private PulseAudio server, so that real PortAudio has somewhere to play."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

_FRAME_BYTES = 8


@contextmanager
def null_sink(rate):
    """Gives the environment in which the default device is the sink, which the microphone hears."""
    with tempfile.TemporaryDirectory() as home:
        Path(home, ".asoundrc").write_text(
            "pcm.!default { type pulse }\nctl.!default { type pulse }\n"
        )
        private = {"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home, "DISPLAY": ""}
        env = os.environ | private | {"PULSE_SERVER": f"unix:{home}/pulse/native"}
        sink = f"module-null-sink sink_name=t rate={rate} format=float32le norewinds=1"
        command = [
            "pulseaudio",
            "-n",
            "--exit-idle-time=-1",
            "-L",
            sink,
            "-L",
            "module-native-protocol-unix",
        ]
        server = subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL)
        try:
            deadline = time.monotonic() + 30
            while subprocess.run(["pactl", "info"], env=env, capture_output=True).returncode:
                assert time.monotonic() < deadline, "PulseAudio did not start"
                time.sleep(0.05)
            yield env
        finally:
            server.terminate()
            server.wait()


class Tape:
    """What the sink has played so far."""

    def __init__(self, path):
        self._path = path

    def __len__(self):
        return self._path.stat().st_size // _FRAME_BYTES

    def read(self, start=0):
        """``(frames, 2)`` samples, from this frame on."""
        count = 2 * (len(self) - start)
        return np.fromfile(self._path, "<f4", count, offset=start * _FRAME_BYTES).reshape(-1, 2)


@contextmanager
def recorded(env, rate):
    """Gives a `Tape`, which grows until the block ends."""
    command = [
        "parec",
        "--device=t.monitor",
        "--format=float32le",
        f"--rate={rate}",
        "--latency-msec=30",
    ]
    with tempfile.TemporaryDirectory() as folder, Path(folder, "tape").open("wb") as file:
        recorder = subprocess.Popen(command, env=env, stdout=file)
        try:
            yield Tape(Path(file.name))
        finally:
            recorder.terminate()
            recorder.wait()
