"""How foreign a marked sound is to what surrounds it."""

import numpy as np

from unweave.arrays import TINY
from unweave.removal.masks import unwanted_share
from unweave.removal.places import Place
from unweave.removal.remainder import Sound
from unweave.removal.spectra import magnitudes
from unweave.removal.surroundings import survey
from unweave.removal.view import view_of

_WINDOW_S = 0.064


def novelty(sound: Sound, place: Place, others: tuple[Place, ...] = ()) -> float:
    """The share of the marked magnitude that a removal would take. A part of the programme gives
    little, as it goes on outside the marks."""
    surroundings = survey(sound, place, others)
    view = view_of(surroundings, (), _WINDOW_S, seed=0) if surroundings.template else None
    if view is None:
        return 0.0
    marked = (magnitudes(view.spectrum, view.bands) * view.region)[view.rows].astype(np.float64)
    return float((unwanted_share("sound", view.cues) * marked).sum() / (marked.sum() + TINY))
