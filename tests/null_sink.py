"""A private PulseAudio server, so that real PortAudio has somewhere to play."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np


@contextmanager
def null_sink(rate):
    """Gives the environment in which the default device is the sink."""
    with tempfile.TemporaryDirectory() as home:
        Path(home, ".asoundrc").write_text(
            "pcm.!default { type pulse }\nctl.!default { type pulse }\n"
        )
        own = {"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home, "DISPLAY": ""}
        env = os.environ | own | {"PULSE_SERVER": f"unix:{home}/pulse/native"}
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


@contextmanager
def recorded(env, rate):
    """Gives a list, which holds the sink's stereo samples afterwards."""
    result = []
    with tempfile.TemporaryFile() as file:
        command = [
            "parec",
            "-d",
            "t.monitor",
            "--format=float32le",
            f"--rate={rate}",
            "--latency-msec=30",
        ]
        recorder = subprocess.Popen(command, env=env, stdout=file)
        try:
            yield result
        finally:
            recorder.terminate()
            recorder.wait()
        file.seek(0)
        data = file.read()
        result.append(np.frombuffer(data[: len(data) // 8 * 8], np.float32).reshape(-1, 2))
