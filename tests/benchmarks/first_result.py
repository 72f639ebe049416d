"""How soon stems are heard: after launch on a new computer, and after choosing a task for a song.

With no screen: xvfb-run python -m tests.benchmarks.first_result
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.live import pause, seconds_until

READING_S = 1.5
"""From the picture until the click."""


def measure(path, task, launched, reading_s):
    """In a new process. Prints the seconds from the launch and from the click to the first stems,
    and from the launch to the first take."""
    from unweave_app.launch import start

    _, window = start(Path(path))
    seconds_until(lambda: window.spectrogram.picture)
    pause(reading_s)
    window.chooser.buttons[task].click()
    waited = seconds_until(lambda: window.results.stems)
    heard = time.time() - launched
    seconds_until(lambda: window.results.take)
    print(heard, waited, time.time() - launched)
    window.session.stop()


def run(path, task, reading_s, **env):
    with tempfile.TemporaryDirectory() as home:
        arguments = f"{str(path)!r}, {task!r}, {time.time()}, {reading_s}"
        program = f"from tests.benchmarks.first_result import measure; measure({arguments})"
        env = os.environ | env | {"UNWEAVE_HOME": home}
        output = subprocess.check_output([sys.executable, "-c", program], env=env)
    return [f"{float(seconds):.2f}" for seconds in output.split()]


def main():
    from tests.benchmarks import song
    from tests.benchmarks.common import line, table
    from unweave_app.menus.opening import DEMO

    table("The demo, with nothing compiled", "First stems, s after launch", "First take")
    for task in ("band", "karaoke"):
        with tempfile.TemporaryDirectory() as kernels:
            heard, _, taken = run(DEMO, task, 0, NUMBA_CACHE_DIR=kernels)
        line(task, heard, taken)
    table("A 4-minute song", "First stems, s after the click")
    with tempfile.TemporaryDirectory() as folder:
        path = song.write_song(folder, 240)
        for task in ("band", "karaoke", "speech"):
            line(task, run(path, task, READING_S)[1])


if __name__ == "__main__":
    main()
