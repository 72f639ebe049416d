"""Where the stems are least sure: the places at which several of them share one sound."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import TINY, Array, even_slices
from unweave.project.marks import Box
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.stft import Stft

Stem = Callable[[int, int], Array]
"""Gives ``(count, channels)`` samples from a first one, which are silent past either end."""

_WINDOW_S = 0.093
_CELL_FRAMES = 5
_CELLS_AT_ONCE = 40
_LOWEST_HZ = 30
_BOX_CELLS = (4, 4)
"""A place is two octaves by about a second."""
_MOST_PLACES = 20


def doubtful_places(
    stems: Sequence[Stem], frames: int, sample_rate: int, about: int | None = None
) -> Steps[list[Box]]:
    """Places that do not overlap, the most doubtful first: for the stem at the index ``about``, or
    else for all, which then count equally. The stems are ``frames`` long."""
    stft = Stft.lasting(_WINDOW_S, sample_rate)
    edges_hz = _LOWEST_HZ * 2 ** np.arange(0, np.log2(sample_rate / 2 / _LOWEST_HZ) + 0.5, 0.5)
    rows = np.digitize(stft.frequencies, edges_hz) - 1 == np.arange(len(edges_hz) - 1)[:, None]
    cell = _CELL_FRAMES * stft.hop

    def doubt_in(columns: slice) -> Array:
        """``(stems, rows, columns)``. A stem with a share p of a point errs by about p (1 - p) of
        its power, which is the variance of the Wiener estimate."""
        count = columns.stop - columns.start
        pieces = (stem(columns.start * cell, count * cell) for stem in stems)
        spectra = (stft.analyse(piece, slice(0, count * _CELL_FRAMES)) for piece in pieces)
        sizes = np.stack([np.linalg.norm(spectrum, axis=0) for spectrum in spectra])
        doubt = rows.astype(np.float32) @ (sizes * (sizes.sum(axis=0) - sizes))
        return np.asarray(doubt.reshape(len(stems), len(rows), count, -1).sum(axis=-1))

    pieces = yield from map_in_steps(doubt_in, even_slices(-(-frames // cell), _CELLS_AT_ONCE))
    doubt = np.concatenate(pieces, axis=2, dtype=np.float64)
    doubt /= doubt.sum(axis=(1, 2), keepdims=True) + TINY
    edges_s = np.minimum(np.arange(doubt.shape[2] + 1) * cell, frames) / sample_rate
    edges_hz = np.minimum(edges_hz, sample_rate / 2)
    return _best_boxes(doubt.sum(axis=0) if about is None else doubt[about], edges_s, edges_hz)


def _best_boxes(cells: Array, edges_s: Array, edges_hz: Array) -> list[Box]:
    height, width = np.minimum(_BOX_CELLS, cells.shape).tolist()
    sums = sliding_window_view(cells, (height, width)).sum(axis=(2, 3))
    boxes: list[Box] = []
    while len(boxes) < _MOST_PLACES and sums.max() > 0:
        row, column = map(int, np.unravel_index(sums.argmax(), sums.shape))
        start, stop = edges_s[[column, column + width]].round(3).tolist()
        low, high = edges_hz[[row, row + height]].round().tolist()
        boxes.append(Box((start, stop), (low, high)))
        sums[
            max(row - height + 1, 0) : row + height, max(column - width + 1, 0) : column + width
        ] = 0
    return boxes
