"""The limit on BLAS, in a process of its own, as this one holds the limit throughout."""

from tests.app.processes import start_python

PROGRAM = """if True:
    from concurrent.futures import ThreadPoolExecutor
    import numpy
    from threadpoolctl import threadpool_info
    from unweave.runtime.threads import serial_blas

    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    usual = threads()
    first = serial_blas()
    with ThreadPoolExecutor(1) as other:
        with serial_blas():
            other.submit(first.__enter__).result()
        assert threads() <= {1}, "one run still goes on"
        other.submit(first.__exit__, None, None, None).result()
        assert threads() == usual
        with serial_blas():
            assert threads() <= {1}, "whichever thread began or ended the runs before"
            import unweave.runtime.kernels
            assert threads() <= {1}, "SciPy's BLAS was loaded during the run"
    assert threads() == usual"""


def test_every_blas_is_serial_during_any_run_and_only_then(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert start_python(PROGRAM).wait() == 0
