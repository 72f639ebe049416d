"""An error that nobody foresaw: a short message for the user, and the details in a file."""

import platform
import time
import traceback
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from unweave.errors import reason
from unweave.runtime.app_folders import user_folder

_MOST_BYTES = 1 << 20
"""The size from which a log is set aside, in place of the one that was set aside before."""
_MOST_CHARACTERS = 120
"""How much of an error's text goes into the message for the user."""
_LIBRARIES = ("unweave", "av", "numba", "numpy", "PySide6-Essentials", "sounddevice", "soundfile")


def log_path() -> Path:
    """The log's file, which need not exist."""
    return user_folder("errors.log")


def log_error(error: BaseException) -> str:
    """Write the error to the log, and return what to tell the user."""
    cause = f"{type(error).__name__}: {reason(error).splitlines()[0][:_MOST_CHARACTERS]}"
    message = f"Unweave met an internal error ({cause})."
    try:
        _append(f"{_heading()}\n{''.join(traceback.format_exception(error))}\n")
    except OSError:
        return message
    return f"{message} The details are in {log_path()}."


def _heading() -> str:
    """The first line of an entry: the time, the system and the libraries' versions."""
    versions = []
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    system = f"{platform.platform()}, Python {platform.python_version()}"
    return f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {system}, {', '.join(versions)}"


def _append(entry: str) -> None:
    path = log_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.stat().st_size > _MOST_BYTES:
        path.replace(path.with_suffix(".old.log"))
    with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
        file.write(entry)
