import numpy as np
import pytest

from unweave.transforms.mdct import Mdct


@pytest.mark.parametrize("bins", [2, 48, 1024])
def test_the_mdct_reconstructs_exactly(bins):
    mdct = Mdct(bins)
    signal = np.pad(np.random.default_rng(0).standard_normal(5 * bins), bins)
    rebuilt = mdct.synthesise(mdct.analyse(signal), len(signal))
    np.testing.assert_allclose(rebuilt, signal, atol=1e-6)
