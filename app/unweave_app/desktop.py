"""Making Unweave known to the desktop, so that a double-click on a project opens it.

This is done for one user, and needs no administrator. On macOS the application says so itself.
"""

import ctypes
import re
import shutil
import subprocess
import sys
from pathlib import Path

import platformdirs

from unweave.audio import check_destination
from unweave.runtime import replacing, shipped_path

CAN_REGISTER = sys.platform != "darwin"
_ASSOCIATIONS_CHANGED = 0x08000000
"""SHCNE_ASSOCCHANGED. Until Explorer is told, it goes by what it remembers."""
_PROJECT_TYPE = "application/x-unweave"
_ENTRY = """[Desktop Entry]
Type=Application
Name=Unweave
Comment=Take a recording apart
Exec={command} %f
Icon={icon}
Categories=AudioVideo;Audio;AudioVideoEditing;
MimeType={project_type};
"""
"""It names no audio type, as an entry in the user's folder would become their default player."""
_MIME_PACKAGE = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_PROJECT_TYPE}">
    <comment>Unweave project</comment>
    <glob pattern="*.unweave"/>
  </mime-type>
</mime-info>
"""


def register() -> str:
    """Returns what has changed, in words for the user."""
    if sys.platform == "win32":
        _write_registry()
        return "A double-click on a project now opens it in Unweave."
    else:
        entry = _write_desktop_files()
        return f"Unweave is in the applications menu ({entry}), and a double-click opens a project."


def registry_values() -> dict[str, str]:
    """For Windows: the default value of each key under ``Software\\Classes``."""
    program, arguments = _window_command()
    return {
        ".unweave": "Unweave.Project",
        "Unweave.Project": "Unweave project",
        "Unweave.Project\\shell\\open\\command": f'"{program}"{arguments} "%1"',
    }


def _window_command() -> tuple[Path, str]:
    """The program that opens the window with no console, and what follows its name."""
    program = Path(sys.executable)
    if getattr(sys, "frozen", False):
        return program.with_stem("unweave-window"), ""
    if sys.platform == "win32":
        program = program.with_name("pythonw.exe")
    return program, " -P -m unweave_app"  # without -P, Python imports from the project's folder


def _write_registry() -> None:
    if sys.platform == "win32":
        import winreg

        for key, value in registry_values().items():
            path = f"Software\\Classes\\{key}"
            winreg.SetValue(winreg.HKEY_CURRENT_USER, path, winreg.REG_SZ, value)
        ctypes.windll.shell32.SHChangeNotify(_ASSOCIATIONS_CHANGED, 0, None, None)


def _write_desktop_files() -> Path:
    """Those of freedesktop.org. Returns the path of the menu entry."""
    applications = platformdirs.user_data_path("applications")
    types = platformdirs.user_data_path("mime")
    program, arguments = _window_command()
    entry = _ENTRY.format(
        command=f'"{_escaped_argument(str(program))}"{arguments}',
        icon=shipped_path("icon.svg"),
        project_type=_PROJECT_TYPE,
    )
    files = {applications / "unweave.desktop": entry, types / "packages/unweave.xml": _MIME_PACKAGE}
    check_destination(files, inputs=[], overwrite=True)
    for path, text in files.items():
        with replacing(path) as temporary:
            temporary.write_text(text, "utf-8")
    for tool, folder in (
        ("update-mime-database", types),
        ("update-desktop-database", applications),
    ):
        if shutil.which(tool):
            subprocess.run([tool, folder], capture_output=True)
    return applications / "unweave.desktop"


def _escaped_argument(argument: str) -> str:
    """For the Exec key, which is unescaped as a string, as a quoted word, and for its % codes."""
    quoted = re.sub(r'(["`$\\])', r"\\\1", argument)
    return quoted.replace("\\", "\\\\").replace("%", "%%")
