"""What the window needs from the system. Qt aborts without a word if some of it is missing.

The set-up script imports this file before anything is installed, so it stands on its own.
"""

import ctypes
import os
import platform
import sys

WINDOW_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-shape.so.0": "libxcb-shape0",
}
SOUND_LIBRARIES = {"libportaudio.so.2": "libportaudio2"}


def missing_packages(libraries: dict[str, str]) -> list[str]:
    """Debian's names for those that do not load. On other systems the wheels hold them all."""
    if not sys.platform.startswith("linux"):
        return []
    missing = []
    for library, package in libraries.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def screen_problem() -> str | None:
    """Why the window cannot open, if it cannot."""
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM") or (
        "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    )
    if platform == "xcb" and not os.environ.get("DISPLAY"):
        return "there is no screen to open a window on; `unweave separate` works without one"
    if missing := missing_packages(WINDOW_LIBRARIES | (X11_LIBRARIES if platform == "xcb" else {})):
        return f"the window needs system libraries; run: sudo apt-get install {' '.join(missing)}"
    return None


def keep_freed_memory() -> None:
    """glibc hands each large array back to the system at once, and the page faults of asking
    again cost a fit a seventh of its time. Other C libraries are left as they are."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_threshold, arenas = -1, -2, -3, -8
        ctypes.CDLL(None).mallopt(arenas, 1)
        for option, megabytes in ((trim_threshold, 200), (top_pad, 64), (mmap_threshold, 32)):
            ctypes.CDLL(None).mallopt(option, megabytes * 2**20 - 1)
