import numpy as np
import pytest

from tests.sounds import RATE, tune
from unweave.audio.recording import Recording
from unweave.networks import embedding
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache


@pytest.mark.parametrize("stretch", [slice(0, 5), slice(3, 30), slice(25, 999)])
def test_a_stretch_expands_to_those_frames_of_its_tiles(stretch, monkeypatch):
    monkeypatch.setattr(embedding, "_TILE_FRAMES", 24)
    recording = Recording(tune(3, 440, 1)[:, None].astype(np.float32), RATE)
    embedder = embedding.Embedder(recording, (0, 1), WorkCache())
    tiles = [run_to_end(embedder.cached(tile)) for tile in embedder.tiles]
    vectors = np.concatenate([arrays[0].codes * arrays[0].step for arrays in tiles], axis=2)
    expanded = run_to_end(embedder.compact_at(slice(7, 50))).expanded(stretch)
    np.testing.assert_array_equal(expanded.vectors, vectors.swapaxes(1, 2)[:, 7:50][:, stretch])
