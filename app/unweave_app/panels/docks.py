"""The panels at the sides of the window, and where the user has put them."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QWidget

from unweave_app.preferences import Preferences
from unweave_app.theme import SEPARATOR_PIXELS

_LAYOUT_VERSION = 3
"""Qt passes over a stored layout of another version."""
_ROOMY_WIDTH = 1700
"""A narrower window has all panels in one column, which leaves over half of it to the picture."""
_SOURCES_WIDTH = 280
_RIGHT_WIDTHS = {False: 280, True: 340}
"""By whether the window is roomy."""
_PAN_MAP_SHARES = {False: 0.3, True: 0.38}
_MOST_SOURCES_SHARE = 0.45
"""Of the height of their column."""
_TITLE_PADDING = 6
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
        self._is_roomy = False
        self._sources_pixels = 0
        self._is_unused: dict[QDockWidget, bool] = {}
        """For each that is hidden because it has nothing to show, whether it is to come back."""
        self.pan_map = self._dock("Pan map", pan_map)
        self.sources = self._dock("Sources", sources)
        self.details = self._dock("Details", details)
        self.details.setTitleBarWidget(QWidget())  # its tabs say what it is
        self._all = [self.pan_map, self.sources, self.details]
        for dock in self._all:
            window.addDockWidget(_RIGHT, dock)
            menu.addAction(dock.toggleViewAction())
            dock.hide()

    def reset(self) -> None:
        """As a new user has them in a window of this size."""
        window = self._window
        is_roomy = self._is_roomy = window.width() >= _ROOMY_WIDTH
        for dock in self._all:
            window.removeDockWidget(dock)
        for dock in self._all:
            window.addDockWidget(_LEFT if is_roomy and dock is self.sources else _RIGHT, dock)
            dock.setVisible(dock not in self._is_unused)
        self._is_unused = dict.fromkeys(self._is_unused, True)
        right = _RIGHT_WIDTHS[is_roomy]
        widths = [right, _SOURCES_WIDTH if is_roomy else right, right]
        window.resizeDocks(self._all, widths, Qt.Orientation.Horizontal)
        self._share_the_height()

    def follow_the_width(self) -> None:
        """When the window has become roomy, or has ceased to be."""
        if self._is_roomy != (self._window.width() >= _ROOMY_WIDTH):
            self.reset()

    def restore(self, preferences: Preferences) -> None:
        self.reset()
        self._window.restoreState(preferences.get(self._key, QByteArray), _LAYOUT_VERSION)

    def save(self, preferences: Preferences) -> None:
        for dock in self._all:
            self.use(dock, True)
        preferences.set(self._key, self._window.saveState(_LAYOUT_VERSION))

    def use(self, dock: QDockWidget, is_used: bool) -> None:
        """Hide a panel while it has nothing to show. If the user closes it, or opens it meanwhile,
        it stays so."""
        if is_used and dock in self._is_unused:
            dock.setVisible(self._is_unused.pop(dock) or not dock.isHidden())
            self._share_the_height()
        elif not is_used and dock not in self._is_unused:
            self._is_unused[dock] = not dock.isHidden()
            dock.hide()
            self._share_the_height()

    def make_room_for_sources(self, pixels: int) -> None:
        """Where they share a column, the details get what the sources leave."""
        if pixels != self._sources_pixels:
            self._sources_pixels = pixels
            if not self._is_roomy:
                self._share_the_height()

    def _share_the_height(self) -> None:
        """The pan map has the same height whatever stands under it."""
        window, centre = self._window, self._window.centralWidget()
        column = centre.height() if centre else 0
        title = self.sources.fontMetrics().height() + _TITLE_PADDING
        heights = {
            self.pan_map: max(
                round(_PAN_MAP_SHARES[self._is_roomy] * column),
                self.pan_map.minimumSizeHint().height(),
            ),
            self.sources: min(self._sources_pixels + title, round(_MOST_SOURCES_SHARE * column)),
        }
        shown = [d for d in self._all if not d.isHidden() and window.dockWidgetArea(d) == _RIGHT]
        if shown:
            sizes = [heights[dock] for dock in shown[:-1]]
            rest = column - sum(sizes) - len(sizes) * SEPARATOR_PIXELS
            window.resizeDocks(shown, [*sizes, rest], Qt.Orientation.Vertical)

    @property
    def _key(self) -> str:
        return "roomy layout" if self._is_roomy else "layout"

    def _dock(self, title: str, content: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(content)
        dock.setFeatures(
            QDockWidget.DockWidgetFeature.DockWidgetMovable
            | QDockWidget.DockWidgetFeature.DockWidgetClosable
        )
        return dock
