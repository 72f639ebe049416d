"""From the paths that were typed to the files that they stand for."""

import glob
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from unweave.errors import UnweaveError


def with_wildcards_expanded(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each pattern replaced by its matches on Windows, whose shells do not.

    No name there can hold `*` or `?`, but many hold square brackets, so those are not a pattern.
    """
    expanded = []
    for path in paths:
        has_wildcard = "*" in str(path) or "?" in str(path)
        if sys.platform != "win32" or os.path.exists(path) or not has_wildcard:
            expanded.append(path)
        elif found := sorted(glob.glob(str(path).replace("[", "[[]"))):
            expanded += map(Path, found)
        else:
            raise UnweaveError(f"{path}: no file matches")
    return expanded
