from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

import unweave.runtime.kernels  # noqa: F401
from tests.app.processes import start_python
from unweave.runtime.threads import serial_blas


def blas_threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


def test_blas_is_serial_whichever_thread_began_or_ended_the_runs_before():
    usual = blas_threads()
    first = serial_blas()
    with ThreadPoolExecutor(1) as other:
        with serial_blas():
            other.submit(first.__enter__).result()
        assert set(blas_threads()) <= {1}
        other.submit(first.__exit__, None, None, None).result()
        assert blas_threads() == usual
        with serial_blas():
            assert set(blas_threads()) <= {1}
    assert blas_threads() == usual


def test_a_blas_that_is_loaded_during_a_run_is_limited_too(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    program = """if True:
        import numpy, threadpoolctl
        from unweave.runtime.threads import serial_blas
        with serial_blas():
            import unweave.runtime.kernels
            assert {each["num_threads"] for each in threadpoolctl.threadpool_info()} <= {1}"""
    assert start_python(program).wait() == 0
