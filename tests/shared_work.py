"""A test process analyses each recording once, as many tests open the same ones.

Only what the real function gave for the very same input is ever given again. The tests of the
engine's functions import them from their own modules, which are left as they are.
"""

import copy
import hashlib
import threading
from collections import OrderedDict

import numpy as np

from unweave import spatial
from unweave.guidance import hidden, impression, placing
from unweave.networks import embedding
from unweave.networks.embedding import describe
from unweave.networks.features import features
from unweave.networks.sessions import network_file
from unweave.runtime.work_cache import file_key
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find
from unweave_app.views import picture

_MOST_HASHED_FRAMES = 400_000
"""A longer picture is of a real song, which no other test draws."""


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


_embeddings = _Memory(24)
_directions = _Memory(24)
_found = _Memory(256)
_features = _Memory(24)
_pictures = _Memory(24)
_layer_powers = picture._layer_powers


def _key(arrays, *others):
    digest = hashlib.sha256(repr(others).encode())
    for array in arrays:
        digest.update(repr((array.shape, array.dtype)).encode())
        digest.update(np.ascontiguousarray(array).ravel())
    return digest.digest()


def _describe_once(planes, grid):
    key = _key([planes, grid.combs], file_key(network_file("unet")))
    return copy.deepcopy(_embeddings.get(key) or _embeddings.put(key, describe(planes, grid)))


def _measure_once(recording, pair=(0, 1), **options):
    key = _key([recording.samples], recording.sample_rate, recording.start, pair, options)
    return _directions.get(key) or _directions.put(
        key, (yield from measure_directions(recording, pair, **options))
    )


def _find_once(points, *arguments, **options):
    key = _key([points.bins, points.pan, points.phase, points.weight], arguments, options)
    found = _found.get(key) or _found.put(key, (yield from find(points, *arguments, **options)))
    return copy.deepcopy(found)


def _features_once(analysis, pair):
    key = _key([analysis.covariance, analysis.bands.frequencies], analysis.bands.stft, pair)
    return copy.deepcopy(_features.get(key) or _features.put(key, features(analysis, pair)))


def _layer_powers_once(request, row_edges_hz):
    size = request.display.window_size
    starts = picture._window_starts(request)
    length = int(starts[-1] - starts[0]) + size
    if length * len(request.layers) > _MOST_HASHED_FRAMES:
        return (yield from _layer_powers(request, row_edges_hz))
    sounds = [sound(int(starts[0]), length) for sound, _ in request.layers]
    key = _key([*sounds, starts, row_edges_hz], request.display, request.sample_rate)
    [power] = _pictures.get(key) or _pictures.put(
        key, [(yield from _layer_powers(request, row_edges_hz))]
    )
    return power.copy()


def analyse_each_recording_once():
    picture._layer_powers = _layer_powers_once
    embedding.features = _features_once
    embedding.describe = _describe_once
    placing.measure_directions = spatial.measure_directions = _measure_once
    placing.find = impression.find = hidden.find = _find_once
