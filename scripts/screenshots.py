"""Take the pictures of the README and the guide from the real window, on the demo.

With no screen: xvfb-run -s "-screen 0 1600x1000x24" python -m scripts.screenshots
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from msgspec.structs import replace
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from unweave.project import Box, Brush, Harmonics
from unweave_app.document import edits
from unweave_app.document.worker import Worker
from unweave_app.menus.opening import DEMO
from unweave_app.window import Window

IMAGES = Path(__file__).parent.parent / "docs/images"
PANS = {"guitar": -0.7, "bass": -0.2, "drums": 0.25, "flute": 0.7}


def pause(milliseconds: int) -> None:
    """Run the event loop for a while. QTest.qWait would keep the GIL from the workers."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def settle(window: Window) -> None:
    """Wait until no worker is busy and the spectrogram is drawn."""
    pause(200)
    while window.spectrogram.drawing or any(
        worker.busy for worker in window.session.findChildren(Worker)
    ):
        pause(50)
    pause(200)


def new_window() -> Window:
    window = Window()
    window.resize(1366, 768)
    window.show()
    return window


def save_picture(widget: QWidget, name: str) -> None:
    IMAGES.mkdir(exist_ok=True)
    widget.grab().save(str(IMAGES / f"{name}.png"))


def place_sources(window: Window) -> None:
    """Click each instrument on the pan map, and name it."""
    document = window.document
    panmap = window.panmap
    for name, pan in PANS.items():
        spot = panmap.to_pixel(pan, 0.5).toPoint()
        QTest.mouseClick(panmap.viewport(), Qt.MouseButton.LeftButton, pos=spot)
        newest = document.project.sources[-1]
        document.edit("Rename", edits.renamed(document.project, newest.name, name))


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
    """Deny the guitar a box, and point the wand at a note of the flute."""
    view = window.spectrogram
    window.session.pen.set(tool="box")
    corners = [view.pixel_at(*point).toPoint() for point in ((2.2, 1500), (3.2, 600))]
    window.document.select(0)
    QTest.mousePress(view.viewport(), Qt.MouseButton.RightButton, pos=corners[0])
    QTest.mouseRelease(view.viewport(), Qt.MouseButton.RightButton, pos=corners[1])
    window.session.pen.set(tool="wand")
    window.session.wand.hover((1.6, 700))


def remove_a_bell(folder: Path) -> None:
    """Open the demo with a bicycle bell in it, select the first ring, and press Delete."""
    samples, rate = soundfile.read(DEMO, frames=10 * 44100)
    time = np.arange(round(1.2 * rate)) / rate
    strokes = np.exp(-8 * (time % 0.09)) * np.exp(-3 * np.maximum(time - 0.5, 0))
    modes = np.sin(2 * np.pi * np.outer(time, [1480, 2310, 3370, 5120, 7040])).sum(axis=1)
    for start_s in (1.5, 4.6, 7.9):
        samples[round(start_s * rate) :][: len(time)] += 0.15 * (strokes * modes)[:, None]
    soundfile.write(folder / "concert.wav", samples, rate, "FLOAT")
    window = new_window()
    window.open_paths([folder / "concert.wav"])
    settle(window)
    view = window.spectrogram
    window.session.pen.set(tool="select")
    window.session.viewport.show((0, 10), (0.25, 0.95))
    corners = [view.pixel_at(*point).toPoint() for point in ((1.4, 9000), (2.8, 1150))]
    QTest.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=corners[0])
    QTest.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=corners[1])
    settle(window)
    save_picture(view, "removal-before")
    window.commands["delete"].trigger()
    window.commands["similar"].trigger()
    settle(window)
    save_picture(window, "removal-after")
    window.session.stop()


def main(folder: Path) -> None:
    application = QApplication([])
    window = new_window()
    window.commands["demo"].trigger()
    settle(window)
    window.tour.skip.click()
    place_sources(window)
    window.commands["separate"].trigger()
    window.session.viewport.show((0, 10), (0.05, 0.92))
    window.player.seek(3.4)
    settle(window)
    save_picture(window, "window")
    window.commands["advanced"].trigger()
    settle(window)
    save_picture(window.model_editor, "model")
    window.model_editor.close()
    paint(window)
    window.commands["separate"].trigger()
    settle(window)
    save_picture(window, "painting")
    fix(window)
    settle(window)
    save_picture(window, "fixing")
    window.session.stop()
    remove_a_bell(folder)
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["UNWEAVE_HOME"] = home
        main(Path(home))
