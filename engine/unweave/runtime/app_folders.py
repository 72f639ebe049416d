"""Where Unweave's own files and the user's additions are."""

import os
from pathlib import Path

import platformdirs

import unweave_resources


def shipped_path(name: str) -> Path:
    """A file or folder among the resources that come with Unweave."""
    return Path(unweave_resources.__file__).parent / name


def user_folder(name: str) -> Path:
    """A folder for what the user keeps. ``UNWEAVE_HOME`` moves all of them."""
    home = os.environ.get("UNWEAVE_HOME")
    return Path(home or platformdirs.user_data_dir("unweave", appauthor=False), name)


def cache_folder(name: str) -> Path:
    """A folder for what can be made again."""
    home = os.environ.get("UNWEAVE_HOME")
    if home:
        return Path(home, "cache", name)
    return platformdirs.user_cache_path("unweave", appauthor=False) / name
