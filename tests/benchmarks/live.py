"""The window on a 4-minute song with a 15 s loop, playing into a recorded null sink.

With no screen: xvfb-run python -m tests.benchmarks.live
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RATE, LOOP = 44100, (100.0, 115.0)
HOLD_S = 1.5


def measure(folder, launched):
    """In a process of its own, started as `unweave` starts. Prints what it measured as JSON."""
    from PySide6.QtCore import QEventLoop, QTimer

    from unweave_app.launch import start
    from unweave_app.system import keep_freed_memory

    keep_freed_memory()
    application, window = start(Path(folder, "song.unweave"))
    view, results, figures = window.spectrogram, window.results, {}

    def until(test):
        loop, timer, began = QEventLoop(), QTimer(interval=2), time.perf_counter()
        timer.timeout.connect(lambda: test() and loop.quit())
        timer.start()
        loop.exec()
        return time.perf_counter() - began

    def pause(seconds):
        end = time.perf_counter() + seconds
        until(lambda: time.perf_counter() > end)

    until(lambda: window.windowHandle().isExposed())
    figures["Launch to window, s"] = time.time() - launched
    figures["Then the song is drawn, s"] = until(lambda: view.picture)
    until(lambda: not results.warmer.busy)

    import numpy as np

    from tests.app.driver import Driver

    def frames_per_second(move):
        began = time.perf_counter()
        for step in range(60):
            move(step)
            view.viewport().repaint()
            application.processEvents()
        return 60 / (time.perf_counter() - began)

    hands = Driver(window, None)
    figures["Zooming, frames a second"] = frames_per_second(
        lambda _: window.session.viewport.zoom(1.04, 107)
    )
    window.session.viewport.show(LOOP)
    window.session.pen.set(tool="brush")
    until(lambda: not view.drawing)
    hands.drag(view, view.pixel_at(101, 500), release=False)
    figures["Painting, frames a second"] = frames_per_second(
        lambda n: hands.move(view, view.pixel_at(101 + n / 6, 500 + 9 * n))
    )
    hands.release(view, view.pixel_at(111, 1000))
    window.player.set_loop(True, LOOP)
    results.set_live(True)
    until(lambda: results.take)
    window.player.play()
    output = window.player.output
    pause(0.5)
    beats, heart, waits = [], QTimer(interval=1), []
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()
    for stroke in range(5):
        before = results.heard
        hands.drag(view, view.pixel_at(102 + 2 * stroke, 300), view.pixel_at(103 + 2 * stroke, 400))
        waits.append(until(lambda before=before: results.heard is not before) + output.latency_s)
        pause(1)
    figures["Stroke to new sound, median, s"], figures["The same, worst of five, s"] = (
        np.median(waits),
        max(waits),
    )
    figures["Longest stall of the window, ms"] = 1000 * np.diff(beats).max()
    began = time.perf_counter()
    results.worker.stop()
    figures["Cancel until the thread has ended, s"] = time.perf_counter() - began
    sources = window.document.project.sources
    waits = []
    for pan in (-0.5, 0.4, -0.1):
        hands.drag(window.panmap, window.panmap.to_pixel(pan, 0.5), release=False)
        mixer = output.mixer
        switched_s = until(lambda mixer=mixer: mixer.playing is mixer.sound or not output.running)
        waits.append(switched_s + output.latency_s)
        pause(HOLD_S)
        hands.release(window.panmap, window.panmap.to_pixel(pan, 0.5))
        pause(0.2)
    figures["A move on the pan map is heard, ms"] = 1000 * max(waits)
    if not output.running:
        raise RuntimeError(output.error)
    if window.document.project.sources != sources:
        raise RuntimeError("Holding the pan map changed the sources")
    figures["Underruns that PortAudio reports"] = output.dropouts
    status = Path("/proc/self/status").read_text()
    figures["Peak memory, GB"] = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    window.session.stop()
    print(json.dumps({key: float(value) for key, value in figures.items()}))


def main():
    import numpy as np

    from tests.benchmarks import song
    from tests.benchmarks.common import line, table
    from tests.null_sink import null_sink, recorded
    from unweave import save

    seconds = round(60 * float(sys.argv[1])) if sys.argv[1:] else 240
    with (
        tempfile.TemporaryDirectory() as folder,
        null_sink(RATE) as env,
        recorded(env, RATE) as tape,
    ):
        save(song.painted(song.write_song(folder, seconds), seconds), Path(folder, "song.unweave"))
        env = env | {"UNWEAVE_HOME": folder, "DISPLAY": os.environ.get("DISPLAY", "")}
        program = f"from tests.benchmarks.live import measure; measure({folder!r}, {time.time()})"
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
