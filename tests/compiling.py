"""Test processes take turns at compiling a kernel, so that all but one load it from the cache."""

import sys

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


def compile_each_kernel_once(folder):
    """``folder`` is shared by the processes, and holds a lock for each kernel."""
    if sys.platform == "win32":
        return
    import fcntl

    compile_alone = Dispatcher.compile

    def compile_in_turn(kernel, signature):
        function = kernel.py_func
        if not function.__module__.startswith("unweave"):
            return compile_alone(kernel, signature)
        lock = folder / f"{function.__module__}.{function.__name__}.lock"
        with global_compiler_lock, lock.open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            return compile_alone(kernel, signature)

    Dispatcher.compile = compile_in_turn
