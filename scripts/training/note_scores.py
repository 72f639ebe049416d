"""How many notes were found."""

import numpy as np

from unweave.arrays import Array, best_pairs

_ONSET_S = 0.1


def note_scores(true: Array, found: Array) -> tuple[float, float]:
    """The precision and the recall of ``(notes, 3)`` starts, stops and keys. A note is found if one
    within a quarter tone of it starts within `_ONSET_S` of it. Each counts once."""
    apart = np.abs(true[:, None] - found)
    is_match = (apart[..., 0] <= _ONSET_S) & (apart[..., 2] <= 0.5)
    hits = sum(int(is_match[pair]) for pair in best_pairs(is_match))
    return hits / max(len(found), 1), hits / len(true)
