"""Making and inspecting media files with FFmpeg's own programs, which share no code with ours."""

import json
import os
import shlex
import shutil
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.sounds import RATE

PICTURE = "-f lavfi -i testsrc=size=64x48:rate=10:duration=3"
SURROUND_HZ = (300, 500, 700, 60, 1100, 1300, 1700, 1900)


def _run(program, arguments, folder=None):
    if not shutil.which(program):
        assert not os.environ.get("CI"), f"{program} is missing"
        pytest.skip(f"needs {program}")
    done = subprocess.run([program, "-v", "error", *arguments], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done


def ffmpeg(folder, command):
    """Returns the path of the last argument, or what was written to a pipe."""
    arguments = shlex.split(command)
    output = _run("ffmpeg", ["-y", "-nostdin", *arguments], folder).stdout
    return output if arguments[-1] == "-" else folder / arguments[-1]


def probe(path):
    arguments = ["-of", "json", "-show_format", "-show_streams", "-show_chapters", path]
    return json.loads(_run("ffprobe", arguments).stdout.decode(errors="replace"))


def tags_of(path):
    found = probe(path)
    tags = found["streams"][0].get("tags", {}) | found["format"].get("tags", {})
    return {key.lower(): value for key, value in tags.items()}


def played(path, track=0):
    """What FFmpeg decodes without complaint, as ``(frames, channels)``."""
    done = _run(
        "ffmpeg", ["-i", path, "-map", f"0:a:{track}", "-c:a", "pcm_f32be", "-f", "au", "-"]
    )
    assert not done.stderr
    start, channels = struct.unpack_from(">4xI12xI", done.stdout)
    return np.frombuffer(done.stdout, ">f4", offset=start).astype(np.float32).reshape(-1, channels)


def sweep(seconds, rate=RATE, low_hz=200):
    """Stereo that never repeats and that lossy codecs keep well, so that any shift shows."""
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * (low_hz * time + 150 * time**2)
    return (0.3 * np.stack([np.sin(phase), np.sin(1.5 * phase)], axis=1)).astype(np.float32)


def tones(channels, rate=48000):
    """A second in which each channel has its own frequency."""
    return 0.2 * np.sin(2 * np.pi * np.outer(np.arange(rate) / rate, SURROUND_HZ[:channels]))


def loudest_hz(samples, rate=48000):
    return tuple(np.abs(np.fft.rfft(samples, rate, axis=0)).argmax(axis=0).tolist())


def written(path, samples, rate=RATE, subtype="PCM_16"):
    soundfile.write(path, samples, rate, subtype)
    return path


def with_layout(folder, layout, channels, name, options=""):
    """`tones` in a file that names its speakers."""
    (folder / name).write_bytes(_encoded_tones(layout, channels, name, options))
    return folder / name


@cache
def _encoded_tones(layout, channels, name, options):
    with tempfile.TemporaryDirectory() as folder:
        tones(channels).astype("<f4").tofile(Path(folder, "tones.raw"))
        source = f"-f f32le -ar 48000 -channel_layout {layout} -i tones.raw"
        return ffmpeg(Path(folder), f"{source} {options} {name}").read_bytes()
