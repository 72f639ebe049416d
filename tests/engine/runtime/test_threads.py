from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_info

from unweave.runtime.threads import serial_blas


def blas_threads():
    """Of NumPy's, which is loaded before any limit is made."""
    return [each["num_threads"] for each in threadpool_info() if np.__name__ in each["filepath"]]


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
