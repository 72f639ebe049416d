"""A test process embeds each spectrogram once, as many tests open the same recordings."""

import hashlib
from collections import OrderedDict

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
