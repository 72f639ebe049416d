"""From the paths that were typed to the files that they stand for."""

import glob
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from unweave.errors import UnweaveError


def with_wildcards_expanded(paths: Iterable[Path]) -> list[Path]:
    """The shells of Windows leave this to the program. No name there can hold `*` or `?`, but many
    hold square brackets, so those are not a pattern."""
    expanded = []
    for path in paths:
        if sys.platform != "win32" or os.path.exists(path) or not set("*?") & set(str(path)):
            expanded.append(path)
        elif found := sorted(glob.glob(str(path).replace("[", "[[]"))):
            expanded += map(Path, found)
        else:
            raise UnweaveError(f"{path}: no file matches")
    return expanded
