"""The panels at the sides of the window, and where the user has put them."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QWidget

from unweave_app.preferences import Preferences

_LAYOUT_VERSION = 2
"""Qt passes over a stored layout of another version."""
_WIDTHS = [230, 335, 335]
_PAN_MAP_SHARE = 0.42
"""Of the height that it has with Details."""
_LEFT = Qt.DockWidgetArea.LeftDockWidgetArea
_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea


class Docks:
    """They are hidden until there is a recording."""

    def __init__(
        self,
        window: QMainWindow,
        menu: QMenu,
        *,
        sources: QWidget,
        pan_map: QWidget,
        details: QWidget,
    ) -> None:
        self._window = window
        self._is_mono = False
        self._wants_pan_map = True
        """Whether it comes back after a mono recording."""
        self.sources = self._dock("Sources", sources)
        self.pan_map = self._dock("Pan map", pan_map)
        self.details = self._dock("Details", details)
        self._areas = {self.sources: _LEFT, self.pan_map: _RIGHT, self.details: _RIGHT}
        for dock, area in self._areas.items():
            window.addDockWidget(area, dock)
            menu.addAction(dock.toggleViewAction())
            dock.hide()

    def reset(self) -> None:
        """As a new user has them."""
        docks = list(self._areas)
        for dock in docks:
            self._window.removeDockWidget(dock)
        for dock, area in self._areas.items():
            self._window.addDockWidget(area, dock)
            dock.show()
        self._wants_pan_map = True
        self.pan_map.setVisible(not self._is_mono)
        self._window.resizeDocks(docks, _WIDTHS, Qt.Orientation.Horizontal)
        height = self._window.height()
        heights = [round(height * share) for share in (_PAN_MAP_SHARE, 1 - _PAN_MAP_SHARE)]
        self._window.resizeDocks(docks[1:], heights, Qt.Orientation.Vertical)

    def restore(self, preferences: Preferences) -> None:
        self.reset()
        self._window.restoreState(preferences.get("layout", QByteArray), _LAYOUT_VERSION)

    def save(self, preferences: Preferences) -> None:
        self.suit(is_mono=False)
        preferences.set("layout", self._window.saveState(_LAYOUT_VERSION))

    def suit(self, *, is_mono: bool) -> None:
        """A mono recording has no pan map."""
        if not self._is_mono:
            self._wants_pan_map = not self.pan_map.isHidden()
        self._is_mono = is_mono
        self.pan_map.setVisible(self._wants_pan_map and not is_mono)
        self.pan_map.toggleViewAction().setEnabled(not is_mono)

    def _dock(self, title: str, content: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(content)
        dock.setFeatures(
            QDockWidget.DockWidgetFeature.DockWidgetMovable
            | QDockWidget.DockWidgetFeature.DockWidgetClosable
        )
        return dock
