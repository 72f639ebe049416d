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
    path = platformdirs.user_data_path("applications") / "unweave.desktop"
    python = re.sub(r'(["`$\\])', r"\\\1", sys.executable).replace("\\", "\\\\").replace("%", "%%")
    check_destination([path], inputs=[], overwrite=True)
    with replacing(path) as temporary:
        temporary.write_text(_ENTRY.format(python=python, icon=shipped_path("icon.svg")), "utf-8")
    return path
