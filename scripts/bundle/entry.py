"""Where both of the application's programs start: `unweave` and `unweave-window`."""

import ctypes.util
import os
import sys
from pathlib import Path

from scripts.bundle.processor import use_portable_kernels
from unweave.separator import worker
from unweave.separator.process import WORKER_FLAG
from unweave_app import cli


def _settle_libraries_on_linux() -> None:
    """Let sounddevice find our PortAudio, and a file manager that we start no library of ours."""
    portaudio = Path(vars(sys)["_MEIPASS"], "libportaudio.so.2")
    find_library = ctypes.util.find_library

    def find(name: str) -> str | None:
        return str(portaudio) if name == "portaudio" and portaudio.exists() else find_library(name)

    ctypes.util.find_library = find
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.get("LD_LIBRARY_PATH_ORIG"):
        os.environ["LD_LIBRARY_PATH"] = original


if __name__ == "__main__":
    if sys.argv[1:] == [WORKER_FLAG]:
        worker.main()
    use_portable_kernels()
    if sys.platform == "linux":
        _settle_libraries_on_linux()
    sys.exit(cli.window() if Path(sys.executable).stem == "unweave-window" else cli.main())
