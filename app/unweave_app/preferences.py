"""What the window remembers from one day to the next."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings

from unweave.runtime import user_folder

_MOST_RECENT = 10


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(str(user_folder("window.ini")), QSettings.Format.IniFormat)

    def get(self, key: str, kind: type) -> Any:
        """The kind's empty value if there is none."""
        value = self._store.value(key)
        return value if isinstance(value, kind) else kind()

    def set(self, key: str, value: object) -> None:
        self._store.setValue(key, value)
        self._store.sync()

    def recent(self) -> list[Path]:
        return [Path(line) for line in self.get("recent", str).split("\0") if line]

    def add_recent(self, path: Path) -> None:
        paths = list(dict.fromkeys([path, *self.recent()]))[:_MOST_RECENT]
        self.set("recent", "\0".join(map(str, paths)))
