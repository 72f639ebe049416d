"""Telling whether a project's file is still as this window read or wrote it."""

import hashlib
from pathlib import Path


def stamp_of(path: Path) -> str:
    """A digest of the file's bytes. Empty if it cannot be read, as when it has gone."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
