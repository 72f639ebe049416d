"""What the window needs from the system. Qt aborts without a word if some of it is missing.

The set-up script imports this file before anything is installed, so it stands on its own.
"""

import ctypes
import os
import platform
import signal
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

STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
"""Windows has no SIGHUP."""
EXIT_BY_SIGNAL = 128
"""Shells report this plus the signal's number."""

_SWITCH_INTERVAL_S = 0.001

# The options of glibc's mallopt, by their names in malloc.h.
_M_TRIM_THRESHOLD = -1
_M_TOP_PAD = -2
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_MALLOC_MEGABYTES = {
    _M_TRIM_THRESHOLD: 512,  # so much may lie free before the heap shrinks: what two blocks need
    _M_TOP_PAD: 32,  # the heap grows by this much more than is asked for
    _M_MMAP_THRESHOLD: 32,  # smaller arrays come from the heap; glibc's limit on 64-bit systems
}


def missing_packages(libraries: dict[str, str]) -> list[str]:
    """Debian's packages for the libraries that do not load. Outside Linux, the wheels hold all."""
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
    default_plugin = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    uses_x11 = (os.environ.get("QT_QPA_PLATFORM") or default_plugin) == "xcb"
    if uses_x11 and not os.environ.get("DISPLAY"):
        return "there is no screen to open a window on; `unweave separate` works without one"
    libraries = WINDOW_LIBRARIES | X11_LIBRARIES if uses_x11 else WINDOW_LIBRARIES
    if missing := missing_packages(libraries):
        return f"the window needs system libraries; run: sudo apt-get install {' '.join(missing)}"
    return None


def keep_freed_memory() -> None:
    """Tell glibc to keep freed memory for reuse. Other C libraries are left as they are.

    It would hand each large array back to the system at once, and the page faults of asking again
    cost a fit a seventh of its time.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_ARENA_MAX, 1)
    for option, megabytes in _MALLOC_MEGABYTES.items():
        mallopt(option, megabytes * 2**20 - 1)


def switch_threads_often() -> None:
    """Let no thread keep the interpreter's lock for long. The sound and the window must not wait
    for a fit, nor the reading of a file for an import."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
