"""The command line when the disk fills or the user presses Ctrl-C."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from tests.app.processes import start_python
from tests.sounds import RATE
from unweave.runtime import Step
from unweave_app.cli.terminal import with_progress


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_no_half_written_file(trio):
    program = """if True:
        import resource, sys
        from unweave_app.cli import main
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
        sys.exit(main(sys.argv[1:]))"""
    soundfile.write(trio.folder / "a.wav", np.tile(trio.samples, (2, 1)), RATE)
    arguments = ["separate", trio.folder / "a.wav", "--pan", "a=0", "--iterations", 1, "-o"]
    assert (
        start_python(
            "import sys, unweave_app.cli as c; sys.exit(c.main())", *arguments, trio.folder / "warm"
        ).wait()
        == 0
    )
    process = start_python(
        program, *arguments, trio.folder / "out", stderr=subprocess.PIPE, text=True
    )
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "cannot write" in line) == (2, True)
    assert not list((trio.folder / "out").iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_is_a_clean_exit(trio):
    program = """if True:
        import signal, sys, unweave_app.cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.exit(unweave_app.cli.main())"""
    arguments = [
        "separate",
        trio.path,
        "--pan",
        "a=0",
        "--iterations",
        100_000,
        "-o",
        trio.folder / "out",
    ]
    process = start_python(program, *arguments, stderr=subprocess.PIPE, text=True)
    while not (trio.folder / "out").exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=120)[1], process.returncode) == ("unweave: stopped\n", 130)
    assert not list((trio.folder / "out").iterdir())


def test_ctrl_c_waits_for_the_end_of_a_step():
    done = []

    def work():
        signal.raise_signal(signal.SIGINT)
        done.append("this step")
        yield Step(0.5)
        done.append("the next")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            with_progress(work(), "")
    finally:
        signal.signal(signal.SIGINT, before)
    assert done == ["this step"]


def test_ctrl_c_just_as_a_thread_of_the_pool_starts_does_not_hang_the_exit():
    program = """if True:
        import os, threading
        from unweave.runtime.threads import parallel_map
        os.sched_getaffinity = lambda _: {0, 1}
        start = threading.Thread.start
        def interrupted(thread):
            start(thread)
            raise KeyboardInterrupt
        threading.Thread.start = interrupted
        try:
            parallel_map(abs, [1, 2])
        except KeyboardInterrupt:
            raise SystemExit(130)"""
    process = start_python(program)
    try:
        assert process.wait(timeout=20) == 130
    finally:
        process.kill()
