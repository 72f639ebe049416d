"""A test process analyses each recording once, as many tests open the same recordings."""

import copy
import hashlib
from collections import OrderedDict

import numpy as np

from unweave.guidance import impression
from unweave.guidance.network import sessions

_KEPT = 16


def embed_each_spectrogram_once():
    run_afresh = sessions.run
    kept = OrderedDict()

    def run(part, inputs):
        if part != "unet":
            return run_afresh(part, inputs)
        digest = hashlib.sha256()
        for array in inputs.values():
            digest.update(repr(array.shape).encode() + array.tobytes())
        outputs = kept.pop(digest.digest(), None) or run_afresh(part, inputs)
        kept[digest.digest()] = outputs
        if len(kept) > _KEPT:
            kept.popitem(last=False)
        return [array.copy() for array in outputs]

    sessions.run = run


def find_each_recordings_ridges_once():
    """For the first impression, which every window has of the same few recordings."""
    find_afresh = impression.find
    kept = {}

    def find(points):
        key = hashlib.sha256(np.stack([points.pan, points.phase, points.weight])).digest()
        if key not in kept:
            kept[key] = yield from find_afresh(points)
        return copy.deepcopy(kept[key])

    impression.find = find
