"""The cheapest way through a table of costs."""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


@kernel
def viterbi(costs: Array, moves: Array) -> Array:
    """The cheapest path through ``(frames, states)`` costs, with ``moves[from, to]`` added."""
    frames, count = costs.shape
    came_from = np.zeros((frames, count), np.int32)
    best, following = costs[0].copy(), np.empty(count)
    for n in range(1, frames):
        origin = came_from[n]
        for k in range(count):
            following[k] = best[0] + moves[0, k]
        for previous in range(1, count):
            so_far, move = best[previous], moves[previous]
            for k in range(count):
                if so_far + move[k] < following[k]:
                    following[k], origin[k] = so_far + move[k], previous
        for k in range(count):
            best[k] = following[k] + costs[n, k]
    path = np.empty(frames, np.int64)
    path[-1] = best.argmin()
    for n in range(frames - 1, 0, -1):
        path[n - 1] = came_from[n, path[n]]
    return path
