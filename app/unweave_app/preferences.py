"""What the window remembers from one day to the next."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from PySide6.QtCore import QSettings

from unweave.project import View
from unweave.runtime import user_folder

_MOST_RECENT = 10
_PATH_SEPARATOR = "\0"
"""The one character that no path holds."""


class Preferences:
    """Values by key, in an INI file in the user's folder. Each change is written at once."""

    def __init__(self) -> None:
        self._store = QSettings(str(user_folder("window.ini")), QSettings.Format.IniFormat)

    def get(self, key: str, kind: type) -> Any:
        """The stored value, or ``kind()`` if none of that type is stored."""
        value = self._store.value(key)
        return value if isinstance(value, kind) else kind()

    def set(self, key: str, value: object) -> None:
        self._store.setValue(key, value)
        self._store.sync()

    @property
    def light_theme(self) -> bool:
        return bool(self.get("theme", str) == "light")

    @light_theme.setter
    def light_theme(self, light: bool) -> None:
        self.set("theme", "light" if light else "dark")

    def recent(self) -> list[Path]:
        """The files last opened or saved, the newest first."""
        return [Path(path) for path in self.get("recent", str).split(_PATH_SEPARATOR) if path]

    def add_recent(self, path: Path) -> None:
        paths = list(dict.fromkeys([path, *self.recent()]))[:_MOST_RECENT]
        self.set("recent", _PATH_SEPARATOR.join(map(str, paths)))

    def view_of(self, path: Path, stamp: str) -> View | None:
        """How a project was last left, unless its file has changed since."""
        kept_stamp, view = self._views().get(str(path), ("", None))
        return view if kept_stamp == stamp else None

    def keep_view(self, path: Path, stamp: str, view: View) -> None:
        """Those of projects that are no longer recent are forgotten."""
        recent = set(map(str, self.recent()))
        views = {key: kept for key, kept in self._views().items() if key in recent}
        views[str(path)] = (stamp, view)
        self.set("views", json.dumps(msgspec.to_builtins(views)))

    def _views(self) -> dict[str, tuple[str, View]]:
        with suppress(ValueError, msgspec.ValidationError):
            return msgspec.convert(json.loads(self.get("views", str)), dict[str, tuple[str, View]])
        return {}
