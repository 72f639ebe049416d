"""Test the wheel as a new user gets it: on the newest Python here, with the newest libraries.

python3 scripts/newest.py [...]    further arguments go to pytest
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TESTS = [
    "tests/engine/audio",
    "tests/engine/formats",
    "tests/engine/project",
    "tests/engine/pipeline/test_exporting.py",
    "tests/engine/pipeline/test_opening.py",
    "tests/engine/runtime/test_kernel_cache.py",
    "tests/engine/separator/test_fetching.py",
    "tests/app/cli/test_interruptions.py",
    "tests/app/playback/test_playback.py",
]
"""The tests that lean on decoders, devices, the compiler's cache and Python's own library."""
TOOLS = ["hypothesis", "onnx", "pytest", "pytest-qt", "pytest-xdist"]


def interpreters() -> list[Path]:
    """The Pythons at hand: this one, those on the path, and pyenv's."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    folders += Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/*/bin")
    found = (path for folder in folders for path in folder.glob("python3.*"))
    return [Path(sys.executable), *(p for p in found if re.fullmatch(r"python3\.\d\d", p.name))]


def version_of(python: Path) -> tuple[int, ...]:
    """A Python's version. Empty if it won't run, cannot make an environment, or is unreleased."""
    program = "import ensurepip, platform; print(platform.python_version())"
    answer = subprocess.run([python, "-c", program], capture_output=True, text=True).stdout.strip()
    return tuple(map(int, answer.split("."))) if re.fullmatch(r"[\d.]+", answer) else ()


def main() -> int:
    newest = max(interpreters(), key=version_of)
    print(f"Testing the wheel on Python {'.'.join(map(str, version_of(newest)))}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([newest, "-m", "venv", folder], check=True)
        python = shutil.which("python", path=f"{folder}/bin{os.pathsep}{folder}/Scripts") or ""
        pip = [python, "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, str(ROOT)], check=True)
        (wheel,) = Path(folder).glob("*.whl")
        subprocess.run([*pip, "install", "--no-compile", str(wheel), *TOOLS], check=True)
        pytest = [python, "-m", "pytest", "-q", "-n", "auto", *(sys.argv[1:] or TESTS)]
        return subprocess.run(pytest, cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
