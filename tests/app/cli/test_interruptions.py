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
from unweave.pipeline import groups
from unweave.runtime import Step
from unweave_app.cli import main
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


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_part_outlasts_a_signal_or_the_run_after_it(trio, name):
    program = """if True:
        import signal, sys, unweave_app.cli
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        sys.exit(unweave_app.cli.main())"""
    folder = trio.folder / "out"
    arguments = ["separate", str(trio.path), "--pan", "a=0", "-o", str(folder), "--iterations"]
    process = start_python(program, *arguments, 100_000, stderr=subprocess.DEVNULL)
    while len(list(folder.glob(".*.part"))) < 2 and process.poll() is None:
        time.sleep(0.02)
    assert main([*arguments, "1", "--name", "{number}"]) == 0
    assert len(list(folder.glob(".*.part"))) == 2
    process.send_signal(signal.Signals[name])
    if name == "SIGKILL":
        process.wait()
        assert main([*arguments, "1", "--name", "{number}", "--overwrite"]) == 0
    else:
        assert process.wait(120) == 128 + signal.Signals[name]
    assert sorted(path.name for path in folder.iterdir()) == ["1.wav", "2.wav"]


@pytest.mark.parametrize("form", ["wav", "flac"])
def test_a_file_that_appears_during_the_fit_is_not_replaced(trio, monkeypatch, capsys, form):
    folder = trio.folder / "out"
    choose = groups.choose_recipe

    def meanwhile(*arguments):
        (folder / f"rest.{form}").write_text("someone's work")
        return choose(*arguments)

    monkeypatch.setattr(groups, "choose_recipe", meanwhile)
    arguments = ["separate", str(trio.path), "--pan", "a=0", "--iterations=1", "--format", form]
    assert main([*arguments, "-o", str(folder)]) == 2
    assert f"rest.{form}: this file has appeared" in capsys.readouterr().err
    assert [path.read_text() for path in folder.iterdir()] == ["someone's work"]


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
