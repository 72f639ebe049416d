import shutil
from pathlib import Path

import numpy as np
import pytest

from unweave import UnweaveError
from unweave.project.learned import LearnedModel, joined_models, load_learned

SAMPLE_MODEL = Path(__file__).parents[2] / "samples/format-1.unweave-model"


def test_joined_models_keep_their_own_spectra_and_transitions():
    chain = np.array([[0.9, 0.1], [0.4, 0.6]])
    spectra = np.array([[1.0, 3], [4, 2]])
    first = LearnedModel(np.array([0.0, 200]), spectra, chain, 0.03)
    second = LearnedModel(np.array([0.0, 100, 200]), np.ones((1, 3)), np.ones((1, 1)), 0.03)
    joined = joined_models([second, first])
    np.testing.assert_allclose(joined.spectra, [[1, 1, 1], [1, 2, 3], [4, 3, 2]])
    wanted = [[1, 0, 0], [0, 0.9, 0.1], [0, 0.4, 0.6]]
    np.testing.assert_allclose(joined.transitions_at(0.03), wanted, atol=0.02)


def test_stored_models_open_and_others_are_refused(tmp_path):
    assert load_learned(SAMPLE_MODEL).spectra.shape[0] == 3
    path = Path(shutil.copy(SAMPLE_MODEL, tmp_path / "m.npz"))
    arrays = dict(np.load(path))
    for change, words in (
        ({"version": 2}, "newer"),
        ({"spectra": np.array([{}])}, "not an Unweave model"),
        ({"hop_s": np.nan}, "damaged"),
    ):
        np.savez(path, **arrays | change)
        with pytest.raises(UnweaveError, match=words):
            load_learned(path)
