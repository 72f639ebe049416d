"""Set Unweave up in .venv, with the system libraries that it needs, and run it or its tests.

python3 scripts/dev.py demo          open the window on the demo
python3 scripts/dev.py test [...]    run the tests; further arguments go to pytest
python3 scripts/dev.py setup         only install, with the development tools
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TEST_PROGRAMS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils", "ffmpeg": "ffmpeg"}
TEST_OPTIONS = [f"--numprocesses={min((os.cpu_count() or 1) + 1, 8)}", "--dist=worksteal"]
"""pytest's options: one process more than cores, as some tests mostly wait for sound to play."""


def system_packages(testing: bool) -> list[str]:
    """The system packages that are missing, by their Debian names."""
    if not sys.platform.startswith("linux"):
        return []
    system = runpy.run_path(str(ROOT / "app/unweave_app/system.py"))
    libraries = system["WINDOW_LIBRARIES"] | system["X11_LIBRARIES"] | system["SOUND_LIBRARIES"]
    packages: list[str] = system["missing_packages"](libraries)
    if subprocess.run([sys.executable, "-c", "import ensurepip"], capture_output=True).returncode:
        packages.append(f"python3.{sys.version_info.minor}-venv")
    if not any(Path("/usr/share/fonts").rglob("*.?tf")):
        packages.append("fonts-dejavu-core")
    if testing:
        packages += [name for program, name in TEST_PROGRAMS.items() if not shutil.which(program)]
        if not any(Path("/usr").glob("lib*/**/alsa-lib/libasound_module_pcm_pulse.so")):
            packages.append("libasound2-plugins")
    return packages


def install_system_packages(packages: list[str]) -> None:
    """Install them if that needs no password, and otherwise say how."""
    install = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    if not shutil.which("apt-get"):
        print(f"Please install what Debian calls: {' '.join(packages)}")
        return
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    prefix += ["env", "DEBIAN_FRONTEND=noninteractive"]
    if (
        shutil.which(prefix[0])
        and not subprocess.run([*prefix, "true"], capture_output=True).returncode
    ):
        subprocess.run([*prefix, "apt-get", "update", "-qq"])
        if subprocess.run([*prefix, *install]).returncode == 0:
            return
    print(f"Some system libraries are missing. Please run:\n\n    sudo {' '.join(install)}\n")


def install_unweave(testing: bool) -> None:
    """Install into .venv, unless that was done with the same dependencies.

    So later runs start at once, and offline.
    """
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / "installed"
    wanted = f"{digest} {'dev' if testing else ''}"
    if stamp.exists() and stamp.read_text().startswith(wanted):
        return
    print("Installing Unweave into .venv; this takes a minute or two, once.", flush=True)
    subprocess.run([sys.executable, "-m", "venv", str(VENV)], check=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable"]
    subprocess.run([*pip, ".[dev]" if testing else "."], cwd=ROOT, check=True)
    stamp.write_text(wanted)


def main() -> int:
    task, *rest = sys.argv[1:] or [""]
    if task not in ("demo", "test", "setup"):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can check)
        sys.exit("Unweave needs Python 3.11 or later.")
    testing = task != "demo"
    if packages := system_packages(testing):
        install_system_packages(packages)
    try:
        install_unweave(testing)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the messages above say why.")
    # pip does this for all but an editable package. Python may have been told to keep no bytecode.
    subprocess.run([str(PYTHON), "-m", "compileall", "-q", "app", "engine"], cwd=ROOT)
    if task == "setup":
        return 0
    module = ["unweave_app", "--demo"] if task == "demo" else ["pytest", *TEST_OPTIONS]
    return subprocess.run([str(PYTHON), "-m", *module, *rest], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
