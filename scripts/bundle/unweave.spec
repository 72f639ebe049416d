# PyInstaller's description of the application. `python3 -m scripts.bundle` runs it.

import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parents[1]
WORK = ROOT / "build"
sys.path.insert(0, str(ROOT))

from scripts.bundle.icon import write_icon
from scripts.bundle.notices import write_notices
from unweave import __version__

# The system's own must serve, as they load its plugins and drivers.
OF_THE_SYSTEM = ("libasound.so", "libstdc++.so", "libgcc_s.so")

analysis = Analysis(
    [str(Path(SPECPATH, "entry.py"))],
    pathex=[str(ROOT)],
    # Each engine package loads its names lazily, by the list in its `__init__.pyi`.
    hiddenimports=[*collect_submodules("unweave"), "scipy.optimize", "scipy.signal"],
    datas=[
        *collect_data_files("unweave", includes=["**/*.pyi"]),
        *collect_data_files("unweave_resources", include_py_files=True),
        *copy_metadata("unweave", recursive=True),
        (str(WORK / "kernels"), "unweave_resources/kernels"),
    ],
    excludes=["PIL", "tkinter", "setuptools", "PySide6.QtQml", "PySide6.QtQuick"],
)
analysis.binaries = [each for each in analysis.binaries if not each[0].startswith(OF_THE_SYSTEM)]

notices = WORK / "LICENCES.txt"
write_notices(notices, [Path(source) for _, source, kind in analysis.binaries if kind != "SYMLINK"])
analysis.datas.append((notices.name, str(notices), "DATA"))

icon = None
if sys.platform != "linux":
    icon = str(WORK / "icon.png")
    write_icon(Path(icon))

modules = PYZ(analysis.pure)
programs = [
    EXE(modules, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in (("unweave-window", False), ("unweave", True))
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="Unweave")
shutil.copy(notices, Path(DISTPATH, "Unweave"))

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Unweave.app",
        icon=icon,
        version=__version__,
        bundle_identifier="org.unweave.Unweave",
        info_plist={
            "CFBundleExecutable": "unweave-window",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,  # PyInstaller leaves it out beside a console program
            "NSMicrophoneUsageDescription": "To hear the melody that you hum.",
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "Unweave project",
                    "CFBundleTypeExtensions": ["unweave"],
                    "CFBundleTypeRole": "Editor",
                },
                {"LSItemContentTypes": ["public.audio"], "CFBundleTypeRole": "Viewer"},
            ],
        },
    )
