"""Take the pictures of the README and the guide from the real window, on the demo.

With no screen: xvfb-run -s "-screen 0 1600x1000x24" python -m scripts.screenshots

It needs the voices that `scripts.speech` names.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from msgspec.structs import replace
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget
from scipy.signal import lfilter

from scripts import speech
from scripts.synth import Note, render
from unweave.arrays import Array
from unweave.project import Box, Brush, Harmonics, NamedLoop, Pace, Point, TaskName
from unweave_app.document.worker import Worker
from unweave_app.menus import tasks
from unweave_app.menus.opening import DEMO
from unweave_app.panels.parts import PartsDialog
from unweave_app.preferences import Preferences
from unweave_app.window import Window

IMAGES = Path(__file__).parent.parent / "docs/images"
BAND = ("guitar", "bass", "drums", "flute")
LEFT = Qt.MouseButton.LeftButton


def pause(milliseconds: int) -> None:
    """Run the event loop for a while. QTest.qWait would keep the GIL from the workers."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def settle(window: Window) -> None:
    """Wait until no worker is busy and the spectrogram is drawn."""
    pause(200)
    while (
        window.results.pause_timer.isActive()
        or window.spectrogram.drawing
        or any(worker.busy for worker in window.session.findChildren(Worker))
    ):
        pause(50)
    pause(200)


def opened(path: Path) -> Window:
    window = Window()
    window.resize(1280, 720)
    window.show()
    window.open_paths([path])
    settle(window)
    return window


def finish(window: Window, name: str) -> None:
    settle(window)
    save_picture(window, name)
    window.document.history.setClean()
    window.close()


def save_picture(widget: QWidget, name: str) -> None:
    IMAGES.mkdir(exist_ok=True)
    widget.grab().save(str(IMAGES / f"{name}.png"), quality=0)


def choose(window: Window, task: TaskName) -> None:
    QTest.mouseClick(window.chooser.buttons[task], LEFT)
    settle(window)


def drag(window: Window, *points: Point) -> None:
    """Drag on the spectrogram, through these seconds and hertz."""
    view = window.spectrogram
    pixels = [view.pixel_at(*point).toPoint() for point in points]
    QTest.mousePress(view.viewport(), LEFT, pos=pixels[0])
    for pixel in pixels[1:]:
        QTest.mouseMove(view.viewport(), pixel)
    QTest.mouseRelease(view.viewport(), LEFT, pos=pixels[-1])
    settle(window)


def name_the_band(window: Window) -> None:
    document = window.document
    names = dict(zip((source.name for source in document.project.sources), BAND, strict=True))
    document.edit("Rename", document.project.renamed(names), ids=document.state.ids)


def paint(window: Window) -> None:
    """Replace the positions by marks for two sources, and kinds for the others."""
    sources = [replace(source, position=None) for source in window.document.project.sources]
    guitar, bass, drums, flute = sources
    stroke = Brush(
        ((5.2, 260), (6.0, 300), (6.9, 250), (7.6, 290)), radius_s=0.1, radius_octaves=0.3
    )
    guitar = replace(guitar, marks=(Box((0.5, 1.9), (180, 380)), stroke))
    series = Harmonics(((3.7, 932), (4.7, 932)), partials=4)
    flute = replace(
        flute, marks=(series, Box((7.7, 8.7), (650, 950))), silent=((0, 0.75), (8.9, 9.7))
    )
    guided = (guitar, replace(bass, kind="bass"), replace(drums, kind="drums"), flute)
    window.document.edit("Paint", replace(window.document.project, sources=guided))
    window.session.pen.set(tool="brush")


def fix(window: Window) -> None:
    """Hear the guitar alone, and deny it a box."""
    window.session.listening.toggle_solo(0)
    window.session.pen.set(tool="box")
    drag(window, (2.2, 1500), (3.2, 600))


def practise(window: Window) -> None:
    """Take a picture of a named loop, slowed down, and then put both away."""
    loop = NamedLoop("second phrase", (4.96, 7.38))
    window.document.edit("Name the loop", replace(window.document.project, loops=(loop,)))
    window.session.loop(loop.time)
    window.player.set_pace(Pace(0.7))
    settle(window)
    save_picture(window, "practice")
    window.player.set_loop(False, None)
    window.player.set_pace(Pace())


def remove_a_bell(folder: Path) -> None:
    """Open the demo with a bicycle bell in it, select the first ring, and press Delete."""
    samples, rate = soundfile.read(DEMO, frames=10 * 44100)
    time = np.arange(round(1.2 * rate)) / rate
    strokes = np.exp(-8 * (time % 0.09)) * np.exp(-3 * np.maximum(time - 0.5, 0))
    modes = np.sin(2 * np.pi * np.outer(time, [1480, 2310, 3370, 5120, 7040])).sum(axis=1)
    for start_s in (1.5, 4.6, 7.9):
        samples[round(start_s * rate) :][: len(time)] += 0.15 * (strokes * modes)[:, None]
    soundfile.write(folder / "concert.wav", samples, rate, "FLOAT")
    window = opened(folder / "concert.wav")
    choose(window, "remove")
    window.session.viewport.show((0, 10), (0.25, 0.95))
    drag(window, (1.4, 9000), (2.8, 1150))
    save_picture(window.spectrogram, "removal-before")
    window.commands["delete"].trigger()
    finish(window, "removal-after")


def on_the_demo() -> None:
    window = opened(DEMO)
    choose(window, "band")
    name_the_band(window)
    window.session.viewport.show((0, 10), (0.05, 0.92))
    window.player.seek(3.4)
    settle(window)
    save_picture(window, "window")
    practise(window)
    window.commands["advanced"].trigger()
    settle(window)
    save_picture(window.model_editor, "model")
    window.model_editor.close()
    paint(window)
    settle(window)
    save_picture(window, "painting")
    fix(window)
    finish(window, "fixing")

    window = opened(DEMO)
    choose(window, "instrument")
    window.session.viewport.show((0, 10), (0.05, 0.92))
    drag(window, (3.7, 1050), (4.7, 850))
    finish(window, "instrument")


def on_a_quartet(folder: Path) -> None:
    """Divide a chorale for violin, clarinet, horn and bassoon."""
    lines = {
        40: (72, 74, 76, 77, 76, 74, 72, 71, 72, 79, 77, 76),
        71: (67, 67, 67, 69, 67, 65, 64, 62, 64, 67, 69, 67),
        60: (64, 62, 60, 60, 60, 59, 57, 55, 55, 60, 62, 60),
        70: (48, 47, 48, 41, 43, 43, 45, 43, 48, 52, 50, 48),
    }
    players = [
        render([Note(0.3 + 0.7 * n, 0.66, key, 90) for n, key in enumerate(keys)], [(0, program)])
        for program, keys in lines.items()
    ]
    samples = sum(0.04 * sound[: 9 * 44100] / sound.std() for sound in players)
    soundfile.write(folder / "quartet.wav", samples, 44100, "FLOAT")
    window = opened(folder / "quartet.wav")
    choose(window, "parts")
    assert isinstance(window.dialog, PartsDialog)
    window.dialog.count.display(len(lines))
    QTest.mouseClick(window.dialog.confirm, LEFT)
    finish(window, "parts")


def on_microphones(folder: Path) -> None:
    """Remove the bleed among five talkers, and follow one who walks past two others."""
    length = 12 * speech.RATE
    voices = np.array([voice[:length] for voice in speech.talkers(12)])
    turns = np.sin(np.arange(length) / speech.RATE + np.arange(5)[:, None] * 1.3).clip(0)
    paths = [folder / f"{name}.wav" for name in ("host", "guest 1", "guest 2", "guest 3", "caller")]
    for own, path in enumerate(paths):
        apart = np.abs(np.arange(5) - own)
        heard = (
            np.roll(x, 45 * n) / (1 + 2.5 * n) for x, n in zip(voices * turns, apart, strict=True)
        )
        soundfile.write(path, sum(heard), speech.RATE, "FLOAT")
    window = opened(paths[0])
    tasks.open_microphones(window.context, paths)
    settle(window)
    finish(window, "bleed")

    pans: list[Array | float] = [0.8 * np.sin(np.arange(length) / speech.RATE / 2 - 1), -0.4, 0.3]
    angles = ((np.resize(pan, length) + 1) * np.pi / 4 for pan in pans)
    placed = (x * np.array([np.cos(a), np.sin(a)]) for x, a in zip(voices, angles, strict=False))
    soundfile.write(folder / "stage.wav", np.sum(list(placed), axis=0).T, speech.RATE, "FLOAT")
    window = opened(folder / "stage.wav")
    choose(window, "talkers")
    finish(window, "moving")


def on_voices(folder: Path) -> None:
    """Take the pictures with recorded voices, laid over the demo, or over noise, or each other."""
    length = 12 * speech.RATE
    first, _, _, second, _ = (voice[:length, None] for voice in speech.talkers(12))
    band = soxr.resample(soundfile.read(DEMO)[0], 44100, speech.RATE)[:length]
    narrowed = 0.3 * band + 0.7 * band.mean(axis=1, keepdims=True)
    noise = lfilter([0.01], [1, -0.9], np.random.default_rng(0).normal(size=(length, 1)), axis=0)
    apart = [np.hstack([v, np.roll(v, lag)]) for v, lag in ((first, 5), (second, -5))]
    sounds: dict[TaskName, tuple[str, Array]] = {
        "karaoke": ("song", narrowed + 0.5 * first),
        "speech": ("interview", second + noise),
        "talkers": ("meeting", apart[0] + apart[1]),
    }
    for task, (name, samples) in sounds.items():
        soundfile.write(folder / f"{name}.wav", samples, speech.RATE, "FLOAT")
        window = opened(folder / f"{name}.wav")
        if task == "karaoke":
            save_picture(window, "tasks")
        choose(window, task)
        finish(window, task)


def main(folder: Path) -> None:
    application = QApplication([])
    Preferences().set("toured", "yes")
    on_the_demo()
    remove_a_bell(folder)
    on_a_quartet(folder)
    on_microphones(folder)
    on_voices(folder)
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["UNWEAVE_HOME"] = home
        main(Path(home))
