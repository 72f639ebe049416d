"""The licence notices of all that the application holds."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)
_CODE = (".py", ".pyc", ".pyi", ".so", ".h")
_COMMON_LICENCES = Path("/usr/share/common-licenses")
_PREFACE = """\
Unweave is under the MIT licence. This application also holds the software below, each part under
its own terms.

Qt and PySide6 (LGPL 3), libsndfile and libsoxr (LGPL 2.1) are separate files, for you to replace.
PyAV brings a build of FFmpeg with x264 and x265, which are under the GPL. Whoever passes this
application on must therefore follow the GPL, version 3, and offer the source of all its parts.

    Qt and PySide6              https://download.qt.io/official_releases/
    FFmpeg and its libraries    https://github.com/PyAV-Org/pyav-ffmpeg
"""


def write_notices(path: Path, binaries: Iterable[Path]) -> None:
    """Write the notices. ``binaries`` are the files that were gathered, where they came from."""
    sections = [*_python(), *_distributions("unweave"), *_system_packages(binaries)]
    for name in ("GPL-3", "GPL-2", "LGPL-3", "LGPL-2.1", "Apache-2.0"):
        if (_COMMON_LICENCES / name).exists():
            sections.append((name, _read(_COMMON_LICENCES / name)))
    rule = "=" * 100
    body = "".join(f"\n{rule}\n{title}\n{rule}\n\n{text.strip()}\n" for title, text in sections)
    path.write_text(_PREFACE + body, "utf-8")


def _read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace")


def _python() -> Iterator[tuple[str, str]]:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (path := Path(folder, "LICENSE.txt")).exists():
            yield f"Python {sys.version.split()[0]}", _read(path)
            return


def _distributions(root: str) -> Iterator[tuple[str, str]]:
    """The named distribution, and all that it needs."""
    names: list[str] = [root]
    for name in names:  # it grows on the way
        distribution = metadata.distribution(name)
        for requirement in map(Requirement, distribution.requires or ()):
            is_needed = not requirement.marker or requirement.marker.evaluate({"extra": ""})
            if is_needed and canonicalize_name(requirement.name) not in names:
                names.append(canonicalize_name(requirement.name))
        yield f"{distribution.name} {distribution.version}", _terms_of(distribution)


def _terms_of(distribution: metadata.Distribution) -> str:
    """A distribution's notices, or else what it says of its licence."""
    paths = [Path(str(file.locate())) for file in distribution.files or ()]
    texts = [_read(p) for p in paths if _NOTICE.search(p.name) and p.suffix not in _CODE]
    keys = ("License-Expression", "License", "Author", "Home-page", "Project-URL")
    stated = [f"{key}: {value}" for key in keys for value in distribution.metadata.get_all(key, [])]
    return "\n\n".join(dict.fromkeys(texts)) or "\n".join(stated)


def _system_packages(binaries: Iterable[Path]) -> Iterator[tuple[str, str]]:
    """The packages of the libraries that came from Debian or its kin."""
    names = [f"*/{path.resolve().name}" for path in binaries if path.parts[1] in ("lib", "usr")]
    if not (names and shutil.which("dpkg-query")):
        return
    owners = subprocess.run(["dpkg-query", "--search", *names], capture_output=True, text=True)
    for package in sorted({line.partition(":")[0] for line in owners.stdout.splitlines()}):
        if (path := Path("/usr/share/doc", package, "copyright")).exists():
            yield package, _read(path)
