"""Works the window by mouse and keyboard events."""

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractScrollArea, QApplication

from unweave_app.document.worker import Worker
from unweave_app.tools import TOOLS

LEFT = Qt.MouseButton.LeftButton
RIGHT = Qt.MouseButton.RightButton
CTRL = Qt.KeyboardModifier.ControlModifier
PLAIN = Qt.KeyboardModifier.NoModifier
STROKE = [(1, 300), (1.5, 2000), (2, 1000)]
"""In seconds and hertz."""


def surface(widget):
    """The widget that takes the mouse's events."""
    return widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget


def stroke(app, tool, points=STROKE, **options):
    """Drag with a tool on the spectrogram, and return the selected source's last mark, if any."""
    app.press(TOOLS[tool].key)
    view = app.window.spectrogram
    app.drag(view, *(view.pixel_at(*point) for point in points), **options)
    source = app.document.source
    return source.marks[-1] if source and source.marks else None


class Driver:
    def __init__(self, window, qtbot):
        self.window = window
        self.qtbot = qtbot
        self.session = window.session
        self.document = window.document

    @property
    def sources(self):
        return self.document.project.sources

    @property
    def message(self):
        return self.window.banner.words.text()

    def wait(self, test):
        self.qtbot.waitUntil(lambda: bool(test()), timeout=120_000)

    def settle(self):
        """Wait until no worker is busy and the spectrogram is drawn."""
        workers = self.session.findChildren(Worker)
        QApplication.processEvents()
        self.wait(lambda: not (any(w.busy for w in workers) or self.window.spectrogram.drawing))

    def open(self, *paths):
        """By drag and drop."""
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind, point in ((QDragEnterEvent, QPoint), (QDropEvent, QPointF)):
            event = kind(point(600, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
            QApplication.sendEvent(self.window, event)
        self.settle()

    def show_tab(self, title):
        tabs = self.window.tabs
        if not tabs.isVisible():
            tabs.parent().toggleViewAction().trigger()
        tabs.setCurrentIndex([tabs.tabText(n) for n in range(tabs.count())].index(title))

    def show_takes(self):
        self.show_tab("Takes")
        return self.window.takes

    def click(self, widget, at=None, keys=PLAIN):
        assert widget.isVisible()
        assert widget.isEnabled()
        QTest.mouseClick(
            surface(widget), LEFT, keys, at.toPoint() if at else QPoint(8, widget.height() // 2)
        )

    def drag(self, widget, *points, keys=PLAIN, release=True, button=LEFT):
        QTest.mousePress(surface(widget), button, keys, points[0].toPoint())
        for point in points[1:]:
            self.move(widget, point)
        if release:
            self.release(widget, points[-1], keys, button)

    def move(self, widget, point):
        QTest.mouseMove(surface(widget), point.toPoint())

    def release(self, widget, point, keys=PLAIN, button=LEFT):
        QTest.mouseRelease(surface(widget), button, keys, point.toPoint())

    def wheel(self, widget, at, notches, keys=PLAIN):
        turn = QPoint(0, 120 * notches)
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(
            at, QPointF(), QPoint(), turn, Qt.MouseButton.NoButton, keys, phase, False
        )
        QApplication.sendEvent(surface(widget), event)

    def press(self, keys):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keySequence(self.window, QKeySequence(keys))

    def type(self, field, text):
        self.click(field)
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, choice, title):
        assert choice.isEnabled()
        index = choice.findText(title)
        assert index >= 0, [choice.itemText(n) for n in range(choice.count())]
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def answer(self, text):
        """Press this button of the next question."""

        def reply():
            box = QApplication.activeModalWidget()
            self.question = box.text()
            next(b for b in box.buttons() if b.text().replace("&", "") == text).click()

        QTimer.singleShot(0, reply)

    def separate(self):
        self.click(self.window.toolbar.buttons["separate"])
        self.settle()
        assert self.window.results.take, self.message
        return self.window.results.take

    def double_click(self, widget):
        QTest.mouseDClick(surface(widget), LEFT)

    def rename(self, index, name):
        card = self.window.sources.cards[index]
        self.wait(card.isVisible)
        self.double_click(card.title)
        QTest.keyClicks(card.name, name)
        QTest.keyClick(card.name, Qt.Key.Key_Return)

    def right_click(self, widget, at):
        """The entries of the menu that it gives, by their titles."""
        self.drag(widget, at, button=RIGHT)
        menu = self.window.commands.popup
        assert menu.isVisible()
        menu.close()
        return {action.iconText(): action for action in menu.actions()}

    def export(self, folder, what="Each chosen stem"):
        self.click(self.window.toolbar.buttons["export"])
        self.choose(self.window.dialog.what, what)
        self.window.dialog.folder.line.setText(str(folder))
        self.click(self.window.dialog.confirm)
        self.settle()

    def heard(self):
        """``(frames, 2)``: all that the player would play now."""
        return self.window.player.sound()(0, self.document.recording.frames)
