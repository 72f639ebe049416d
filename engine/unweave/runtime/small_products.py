"""Products of small float32 matrices, for use inside kernels.

Without AVX-512, OpenBLAS copies both matrices into a layout of its own before it multiplies them.
At the size of a tile, that takes twice as long as the product.

Each kernel sums for several rows at once, so that the sums stay in registers and do not wait for
one another. Where too few rows are left, the last one is worked out more than once.
"""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, WIDE_LANES, load_wide, store, total, wide


@kernel
def aligned_zeros(first: int, second: int, rows: int, columns: int) -> Array:
    """A float32 array of this shape, in which no vector lies across two lines of the cache.

    With AVX-512, that makes the products a third quicker.
    """
    width = (columns + LANES - 1) // LANES * LANES
    size = first * second * rows * width
    memory = np.zeros(size + LANES, np.float32)
    skipped = LANES - np.intp(memory.ctypes.data) // memory.itemsize % LANES
    return memory[skipped : skipped + size].reshape(first, second, rows, width)[:, :, :, :columns]


@kernel
def add_product(left: Array, right: Array, out: Array) -> None:
    """``out += left @ right``."""
    rows, depth = left.shape
    columns = right.shape[1]
    for a in range(0, rows, 4):
        b = min(a + 1, rows - 1)
        c = min(a + 2, rows - 1)
        d = min(a + 3, rows - 1)
        for n in range(0, columns, WIDE_LANES):
            count = columns - n
            sum_a = load_wide(out, (a, n), count)
            sum_b = load_wide(out, (b, n), count)
            sum_c = load_wide(out, (c, n), count)
            sum_d = load_wide(out, (d, n), count)
            for k in range(depth):
                values = load_wide(right, (k, n), count)
                sum_a += left[a, k] * values
                sum_b += left[b, k] * values
                sum_c += left[c, k] * values
                sum_d += left[d, k] * values
            store(out, (a, n), count, sum_a)
            store(out, (b, n), count, sum_b)
            store(out, (c, n), count, sum_c)
            store(out, (d, n), count, sum_d)


@kernel
def multiply_rows(left: Array, right: Array, out: Array) -> None:
    """``out = left @ right.T``: the product of each row of one with each row of the other."""
    columns = left.shape[1]
    for a in range(0, len(left), 2):
        b = min(a + 1, len(left) - 1)
        for p in range(0, len(right), 2):
            q = min(p + 1, len(right) - 1)
            sum_ap = sum_aq = sum_bp = sum_bq = wide(0)
            for n in range(0, columns, WIDE_LANES):
                count = columns - n
                row_a = load_wide(left, (a, n), count)
                row_b = load_wide(left, (b, n), count)
                row_p = load_wide(right, (p, n), count)
                row_q = load_wide(right, (q, n), count)
                sum_ap += row_a * row_p
                sum_aq += row_a * row_q
                sum_bp += row_b * row_p
                sum_bq += row_b * row_q
            out[a, p] = total(sum_ap)
            out[a, q] = total(sum_aq)
            out[b, p] = total(sum_bp)
            out[b, q] = total(sum_bq)
