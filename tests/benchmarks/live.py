"""The window on a 4-minute song with a 15 s loop, playing into a recorded null sink.

With no screen: xvfb-run python -m tests.benchmarks.live
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RATE = 44100
LOOP = (100.0, 115.0)
HOLD_S = 1.5
FRAMES = 60
STROKES = 5
STROKE_S = 0.3
MOVES = 10
POLL_MS = 5
"""Each look takes the interpreter's lock from the work that is timed. Times come out up to this
much too long."""

# NumPy, Qt and the application are imported inside the functions, because launching is timed.


def seconds_until(test):
    """Run the event loop until ``test`` holds, and return how long that took."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    loop = QEventLoop()
    timer = QTimer(interval=POLL_MS, timerType=Qt.TimerType.PreciseTimer)
    began = time.perf_counter()
    timer.timeout.connect(lambda: test() and loop.quit())
    timer.start()
    loop.exec()
    return time.perf_counter() - began


def moment_of(signal, test):
    """Run the event loop until ``signal`` is emitted while ``test`` holds, and return that time."""
    moments = []

    def note():
        if test():
            moments.append(time.perf_counter())

    signal.connect(note)
    seconds_until(lambda: moments)
    signal.disconnect(note)
    return moments[0]


def pause(seconds):
    end = time.perf_counter() + seconds
    seconds_until(lambda: time.perf_counter() > end)


def frames_per_second(view, move):
    """How often ``view`` can be repainted, with ``move(frame)`` before each time."""
    from PySide6.QtWidgets import QApplication

    began = time.perf_counter()
    for frame in range(FRAMES):
        move(frame)
        view.viewport().repaint()
        QApplication.processEvents()
    return FRAMES / (time.perf_counter() - began)


def measure_drawing(window, driver):
    view = window.spectrogram
    viewport = window.session.viewport
    zooming = frames_per_second(view, lambda _: viewport.zoom(1.04, around_s=107))
    viewport.show(LOOP)
    window.session.pen.set(tool="brush")
    seconds_until(lambda: not view.drawing)
    driver.drag(view, view.pixel_at(101, 500), release=False)
    painting = frames_per_second(
        view, lambda frame: driver.move(view, view.pixel_at(101 + frame / 6, 500 + 9 * frame))
    )
    driver.release(view, view.pixel_at(111, 1000))
    return {"Zooming, frames a second": zooming, "Painting, frames a second": painting}


def measure_strokes(window, driver, feeder):
    """With Live on and the loop playing."""
    import numpy as np
    from PySide6.QtCore import QTimer

    from unweave_app.document.corrections import CorrectedStems
    from unweave_app.document.takes import TakeInProgress

    view = window.spectrogram
    results = window.results

    def has_the_last_stroke():
        stems = results.stems
        mark = window.document.source.marks[-1]
        return isinstance(stems, CorrectedStems) and any(mark == m for _, m in stems.strokes)

    ticks = []
    clock = QTimer(interval=POLL_MS)
    clock.timeout.connect(lambda: ticks.append(time.perf_counter()))
    clock.start()
    delays_s = []
    fits_s = []
    for stroke in range(STROKES):
        start_s = 102 + 2 * stroke
        driver.drag(view, view.pixel_at(start_s, 300), release=False)
        for move in range(1, MOVES + 1):
            pause(STROKE_S / MOVES)
            driver.move(view, view.pixel_at(start_s + move / MOVES, 300 + 100 * move / MOVES))
        released = time.perf_counter()
        driver.release(view, view.pixel_at(start_s + 1, 400))
        corrected = moment_of(results.changed, has_the_last_stroke)
        delays_s.append(corrected - released + feeder.latency_s)
        fitted = moment_of(results.changed, lambda: isinstance(results.stems, TakeInProgress))
        fits_s.append(fitted - corrected)
        pause(1)
    clock.stop()
    began = time.perf_counter()
    results.worker.stop()
    cancelling_s = time.perf_counter() - began
    return {
        "Stroke to new sound, median, s": np.median(delays_s),
        "The same, worst of five, s": max(delays_s),
        "The quick fit that follows it, median, s": np.median(fits_s),
        "Longest stall of the window, ms": 1000 * np.diff(ticks).max(),
        "Cancel until the thread has ended, s": cancelling_s,
    }


def measure_pan_map(window, driver, feeder):
    """With the loop playing."""
    panmap = window.panmap
    mixer = feeder.mixer
    sources = window.document.project.sources
    delays_s = []
    for pan in (-0.5, 0.4, -0.1):
        driver.drag(panmap, panmap.to_pixel(pan, 0.5), release=False)
        switching_s = seconds_until(lambda: mixer.playing is mixer.sound or not feeder.running)
        delays_s.append(switching_s + feeder.latency_s)
        pause(HOLD_S)
        driver.release(panmap, panmap.to_pixel(pan, 0.5))
        pause(0.2)
    if not feeder.running:
        raise RuntimeError(feeder.error)
    if window.document.project.sources != sources:
        raise RuntimeError("Holding the pan map changed the sources")
    return {"A move on the pan map is heard, ms": 1000 * max(delays_s)}


def change_the_pace(window):
    """With the loop playing, and a fader moving, while Live separates. Any gap is counted."""
    from unweave.project import Pace

    for seed, pace in enumerate(
        (Pace(0.5), Pace(1.5, -12), Pace(0.5, 12), Pace(0.8, 2), Pace()), 1
    ):
        window.player.set_pace(pace)
        window.document.edit_settings("Again", seed=seed)
        for decibels in range(MOVES):
            window.sources.cards[0].gain.setValue(-decibels)
            pause(HOLD_S / MOVES)


def peak_memory_gb():
    status = Path("/proc/self/status").read_text()
    kibibytes = int(status.partition("VmHWM:")[2].split()[0])
    return kibibytes * 1024 / 1e9


def measure(folder, launched):
    """Print the figures as JSON. It runs in a new process, which starts as `unweave` does."""
    from unweave_app.launch import start
    from unweave_app.system import keep_freed_memory

    keep_freed_memory()
    _, window = start(Path(folder, "song.unweave"))
    seconds_until(lambda: window.windowHandle().isExposed())
    figures = {"Launch to window, s": time.time() - launched}
    figures["Then the song is drawn, s"] = seconds_until(lambda: window.spectrogram.picture)
    seconds_until(lambda: not window.results.warm_up_worker.busy)

    from tests.app.driver import Driver

    driver = Driver(window, qtbot=None)
    figures |= measure_drawing(window, driver)
    window.player.set_loop(True, LOOP)
    window.results.set_live(True)
    seconds_until(lambda: window.results.take)
    window.player.play()
    feeder = window.player.feeder
    pause(0.5)
    figures |= measure_strokes(window, driver, feeder)
    figures |= measure_pan_map(window, driver, feeder)
    change_the_pace(window)
    figures["Underruns that PortAudio reports"] = feeder.dropouts
    figures["Peak memory, GB"] = peak_memory_gb()
    window.session.stop()
    print(json.dumps({key: float(value) for key, value in figures.items()}))


def measure_memory(folder, _):
    """The same for one whole fit, from opening the file to the finished take."""
    from unweave_app.launch import start
    from unweave_app.system import keep_freed_memory

    keep_freed_memory()
    _, window = start(Path(folder, "song.unweave"))
    seconds_until(lambda: window.spectrogram.picture)
    window.results.separate()
    figures = {"The fit, s": seconds_until(lambda: window.results.take)}
    pause(3)
    figures["Peak memory, GB"] = peak_memory_gb()
    window.session.stop()
    print(json.dumps(figures))


def main():
    import numpy as np

    from tests.benchmarks import song
    from tests.benchmarks.common import line, table
    from tests.null_sink import null_sink, recorded
    from unweave import save

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, nargs="?", default=4)
    parser.add_argument("--memory", action="store_true", help="measure only one whole fit")
    options = parser.parse_args()
    seconds = round(60 * options.minutes)
    name = "measure_memory" if options.memory else "measure"
    with (
        tempfile.TemporaryDirectory() as folder,
        null_sink(RATE) as env,
        recorded(env, RATE) as tape,
    ):
        save(song.painted(song.write_song(folder, seconds), seconds), Path(folder, "song.unweave"))
        env = env | {"UNWEAVE_HOME": folder, "DISPLAY": os.environ.get("DISPLAY", "")}
        program = f"from tests.benchmarks.live import {name}; {name}({folder!r}, {time.time()})"
        done = subprocess.run(
            [sys.executable, "-c", program], env=env, check=True, stdout=subprocess.PIPE
        )
        sounding = np.flatnonzero(tape.read().any(axis=1))
    table("Measure", "Value")
    for key, value in json.loads(done.stdout).items():
        line(key, f"{value:.3g}")
    line("Gaps over 1 ms in the recorded output", int((np.diff(sounding) > RATE / 1000).sum()))


if __name__ == "__main__":
    main()
