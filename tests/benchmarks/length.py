"""Time and peak memory of `unweave separate` against the length of the recording."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.common import line, table
from tests.benchmarks.song import painted, write_song
from unweave import save

_PROGRAM = """if True:
    import os, re, sys, time
    if cores := int(sys.argv[1]):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    import unweave.pipeline.batch
    from unweave_app.cli import main
    start = time.perf_counter()
    assert main(sys.argv[2:]) == 0
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(time.perf_counter() - start, peak)"""


def command(project, folder, cores=0):
    """Seconds from file to stems on disk, imports aside, and peak gigabytes. Linux only."""
    save(project, Path(folder, "song.unweave"))
    stems = Path(folder, "stems")
    shutil.rmtree(stems, ignore_errors=True)  # before the clock starts
    arguments = [cores, "separate", Path(folder, "song.unweave"), "-o", stems]
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM, *map(str, arguments)], check=True, stdout=subprocess.PIPE
    )
    taken, kilobytes = map(float, done.stdout.split()[-2:])
    return taken, kilobytes * 1024 / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, nargs="*", default=[0.5, 4, 40, 60])
    table("Minutes", "Seconds", "Times real time", "Peak memory, GB")
    for minutes in parser.parse_args().minutes:
        with tempfile.TemporaryDirectory() as folder:
            seconds = round(60 * minutes)
            taken, memory = command(painted(write_song(folder, seconds), seconds), folder)
        line(f"{minutes:g}", taken, seconds / taken, f"{memory:.2f}")


if __name__ == "__main__":
    main()
