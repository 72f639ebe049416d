"""The keyboard in the main window: a ring shows its focus, Space plays, and Enter presses."""

from PySide6.QtCore import QEvent, QObject, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QWidget

_RING_COLOUR = "#ffc247"
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class _Ring(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setGeometry(parent.rect())
        self.show()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(_RING_COLOUR), 2))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 3, 3)


class Keyboard(QObject):
    """It watches only the widget that has the focus."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def _follow(self, old: QWidget | None, new: QWidget | None) -> None:
        """This comes after the widgets' own focus events, so the reason is no longer known. But
        Qt notes on the window that the keyboard has moved its focus."""
        if old:
            old.removeEventFilter(self)
            for ring in old.findChildren(_Ring, options=Qt.FindChildOption.FindDirectChildrenOnly):
                ring.setParent(None)
                ring.deleteLater()
        if new and new.window() is self._window:
            new.installEventFilter(self)
            is_by_keyboard = self._window.testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
            self._window.setAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange, False)
            if is_by_keyboard:
                _Ring(new)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent):
            return False
        if event.type() == QEvent.Type.ShortcutOverride and event.key() == Qt.Key.Key_Space:
            return isinstance(watched, QAbstractSpinBox)  # left unclaimed, it reaches Play
        is_enter = event.type() == QEvent.Type.KeyPress and event.key() in _ENTER
        if is_enter and isinstance(watched, QAbstractButton):
            watched.click()
            return True
        return False
