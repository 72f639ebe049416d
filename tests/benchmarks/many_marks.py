"""The longest that the window is blocked after an action, on a song with thousands of strokes.

With no screen: xvfb-run python -m tests.benchmarks.many_marks
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import Qt, QTimer

from tests.app.driver import Driver
from tests.benchmarks import song
from tests.benchmarks.common import line, table
from tests.benchmarks.live import pause, seconds_until
from unweave import save
from unweave.project import Brush
from unweave_app.launch import start

SECONDS = 240
WATCHED_S = 2
"""Long enough for the autosave to come."""


def with_strokes(project, count):
    random = np.random.default_rng(0)

    def stroke():
        seconds = random.uniform(0, SECONDS - 1) + np.linspace(0, 1, 20)
        hertz = 2 ** (random.uniform(6, 13) + np.cumsum(random.normal(0, 0.03, 20)))
        points = tuple(zip(seconds.round(4).tolist(), hertz.round(2).tolist(), strict=True))
        return Brush(points, radius_s=0.1, radius_octaves=0.1, firm=True)

    each = count // len(project.sources)
    sources = (replace(s, marks=tuple(stroke() for _ in range(each))) for s in project.sources)
    return replace(project, sources=tuple(sources))


def longest_stall_ms(act):
    ticks = [time.perf_counter()]
    clock = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    clock.timeout.connect(lambda: ticks.append(time.perf_counter()))
    clock.start()
    act()
    pause(WATCHED_S)
    clock.stop()
    return round(1000 * np.diff(ticks).max())


def actions(window):
    driver, view, session = Driver(window, qtbot=None), window.spectrogram, window.session

    def with_tool(tool, *points):
        session.pen.set(tool=tool)
        driver.drag(view, *(view.pixel_at(*point) for point in points))

    return {
        "Zoom": lambda: driver.wheel(view, view.area().center(), 1),
        "Mute": window.commands["mute"].trigger,
        "Another source": window.commands["next_source"].trigger,
        "A stroke": lambda: with_tool("brush", (100, 300), (110, 500)),
        "A click": lambda: with_tool("select", (120, 700)),
    }


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["UNWEAVE_HOME"] = folder
        painted = song.painted(song.write_song(folder, SECONDS), SECONDS)
        _, window = start(None)
        table("Marks", *(f"{name}, ms" for name in actions(window)))
        for count in map(int, sys.argv[1:] or (1000, 10_000)):
            path = Path(folder, f"{count}.unweave")
            save(with_strokes(painted, count), path)
            window.document.history.setClean()
            window.open_paths([path])
            seconds_until(lambda path=path: window.document.path == path)
            window.results.separate()
            seconds_until(lambda: window.results.take and not window.spectrogram.drawing)
            line(count, *map(longest_stall_ms, actions(window).values()))
        window.session.stop()


if __name__ == "__main__":
    main()
