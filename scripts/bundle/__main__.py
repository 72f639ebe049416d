"""Build the application for this system, in dist/. It needs no Python where it runs.

python3 -m scripts.bundle

It has run only on Linux. The steps for Windows and macOS follow PyInstaller's manual.
"""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from scripts.dev import ROOT, install_system_packages, system_packages

WORK = ROOT / "build"
DIST = ROOT / "dist"
PYTHON = WORK / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(*arguments: str | Path) -> None:
    subprocess.run([PYTHON, "-m", *arguments], cwd=ROOT, check=True)


def install() -> None:
    """Install into a new environment, so that no development tool ends up in the application."""
    if packages := system_packages(testing=False):
        install_system_packages(packages)
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
    run("pip", "install", "--quiet", "--disable-pip-version-check", ".[bundle]")


def archive(application: Path) -> Path:
    """Archive the application. Tar keeps the links and permissions that zip would lose."""
    name = DIST / f"Unweave-{platform.system()}-{platform.machine()}".lower()
    form = "zip" if os.name == "nt" else "gztar"
    return Path(shutil.make_archive(str(name), form, application.parent, application.name))


def megabytes(folder: Path) -> float:
    return sum(path.lstat().st_size for path in folder.rglob("*")) / 1e6


def main() -> None:
    if sys.argv[1:]:
        sys.exit(__doc__)
    install()
    run("scripts.bundle.kernels", WORK / "kernels")
    spec = Path(__file__).with_name("unweave.spec")
    folders = ["--workpath", str(WORK / "pyinstaller"), "--distpath", str(DIST)]
    run("PyInstaller", "--noconfirm", "--log-level=WARN", *folders, spec)
    application = DIST / ("Unweave.app" if sys.platform == "darwin" else "Unweave")
    packed = archive(application)
    print(f"{application}: {megabytes(application):.0f} MB")
    print(f"{packed}: {packed.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError:
        sys.exit("The build failed; the messages above say why.")
