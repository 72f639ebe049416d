"""A test process analyses each recording once, as many tests open the same ones.

Only what the real function gave for the very same input is ever given again. The tests of these
functions themselves import them from their own modules, which are left as they are.
"""

import copy
import hashlib
import threading
from collections import OrderedDict

import numpy as np

from unweave import spatial
from unweave.guidance import hidden, impression, placing
from unweave.guidance.network import sessions
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find

_MOST_HASHED_BYTES = 12_000_000
"""A larger input is of a real song, with guides that no other test has."""


class _Memory:
    """The values that were used last."""

    def __init__(self, count):
        self._count = count
        self._values = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key):
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key, value):
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._count:
                self._values.popitem(last=False)
        return value


_memories = {"unet": _Memory(24), "weigher": _Memory(64)}
_directions = _Memory(24)
_found = _Memory(256)
_run = sessions.run


def _key(arrays, *others):
    digest = hashlib.sha256(repr(others).encode())
    for array in arrays:
        digest.update(repr((array.shape, array.dtype)).encode())
        digest.update(np.ascontiguousarray(array).ravel())
    return digest.digest()


def _run_once(part, inputs):
    size = sum(array.nbytes for array in inputs.values())
    if part not in _memories or (part == "weigher" and size > _MOST_HASHED_BYTES):
        return _run(part, inputs)
    key = _key(inputs.values())
    outputs = _memories[part].get(key) or _memories[part].put(key, _run(part, inputs))
    return [array.copy() for array in outputs]


def _measure_once(recording, pair=(0, 1), **options):
    key = _key([recording.samples], recording.sample_rate, recording.start, pair, options)
    return _directions.get(key) or _directions.put(
        key, (yield from measure_directions(recording, pair, **options))
    )


def _find_once(points, *arguments, **options):
    key = _key([points.bins, points.pan, points.phase, points.weight], arguments, options)
    found = _found.get(key) or _found.put(key, (yield from find(points, *arguments, **options)))
    return copy.deepcopy(found)


def analyse_each_recording_once():
    sessions.run = _run_once
    placing.measure_directions = spatial.measure_directions = _measure_once
    placing.find = impression.find = hidden.find = _find_once
