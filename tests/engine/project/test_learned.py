import shutil
from pathlib import Path

import numpy as np
import pytest

from unweave import UnweaveError
from unweave.project.learned import load_learned

SAMPLE_MODEL = Path(__file__).parents[2] / "samples/format-1.unweave-model"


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
