"""The cheapest way through a table of costs."""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


@kernel
def viterbi(costs: Array, moves: Array) -> Array:
    """``(frames,)``: the state in each frame on the cheapest path.

    A path pays ``costs[frame, state]`` in each frame, and ``moves[from, to]`` between frames.
    """
    frames, states = costs.shape
    came_from = np.zeros((frames, states), np.int32)
    best = costs[0].copy()  # of the cheapest path so far that ends in each state
    arrival = np.empty(states)
    for n in range(1, frames):
        origin = came_from[n]
        for state in range(states):
            arrival[state] = best[0] + moves[0, state]
        for previous in range(1, states):
            so_far = best[previous]
            move = moves[previous]
            for state in range(states):
                if so_far + move[state] < arrival[state]:
                    arrival[state] = so_far + move[state]
                    origin[state] = previous
        for state in range(states):
            best[state] = arrival[state] + costs[n, state]

    path = np.empty(frames, np.int64)
    path[-1] = best.argmin()
    for n in range(frames - 1, 0, -1):
        path[n - 1] = came_from[n, path[n]]
    return path
