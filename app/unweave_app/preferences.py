"""What the window remembers from one day to the next."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings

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
