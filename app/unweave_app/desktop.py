"""An entry in the applications menu of a freedesktop.org desktop."""

import re
import sys
from pathlib import Path

import platformdirs

from unweave.audio import check_destination
from unweave.runtime import replacing, shipped_path

HAS_ENTRIES = sys.platform not in ("win32", "darwin")
_ENTRY = """[Desktop Entry]
Type=Application
Name=Unweave
Comment=Take a recording apart
Exec="{python}" -m unweave_app %f
Icon={icon}
Categories=AudioVideo;Audio;AudioVideoEditing;
MimeType=audio/x-wav;audio/flac;audio/mpeg;audio/ogg;audio/mp4;audio/x-aiff;
"""


def install_entry() -> Path:
    """Write the entry for this user and this Python, and return its path."""
    path = platformdirs.user_data_path("applications") / "unweave.desktop"
    entry = _ENTRY.format(python=_escaped_argument(sys.executable), icon=shipped_path("icon.svg"))
    check_destination([path], inputs=[], overwrite=True)
    with replacing(path) as temporary:
        temporary.write_text(entry, "utf-8")
    return path


def _escaped_argument(argument: str) -> str:
    """For the Exec key, which is unescaped as a string, as a quoted word, and for its % codes."""
    quoted = re.sub(r'(["`$\\])', r"\\\1", argument)
    return quoted.replace("\\", "\\\\").replace("%", "%%")
