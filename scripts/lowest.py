"""Separate and export in the window and on the command line, with the oldest libraries allowed.

python3 scripts/lowest.py [...]    further arguments go to pytest
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TESTS = ["tests/app/panels/test_channels.py", "-k", "late_mp3 or flags"]
TOOLS = ["hypothesis", "pytest", "pytest-qt"]


def lowest_requirements() -> list[str]:
    """Each dependency at exactly its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [each.split(",")[0].replace(">=", "==") for each in project["dependencies"]]


def main() -> int:
    print(f"Testing with {' '.join(lowest_requirements())}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        python = shutil.which("python", path=f"{folder}/bin{os.pathsep}{folder}/Scripts") or ""
        install = [python, "-m", "pip", "--quiet", "--disable-pip-version-check", "install"]
        packages = [str(ROOT), *lowest_requirements(), *TOOLS]
        subprocess.run([*install, "--no-compile", *packages], check=True)
        pytest = [python, "-m", "pytest", "-q", *(sys.argv[1:] or TESTS)]
        return subprocess.run(pytest, cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
