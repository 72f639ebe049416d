import numpy as np
import pytest

from tests.sounds import sdr
from unweave.spatial.analysis import band_covariance
from unweave.spatial.hermitian import adjoint, pack, unpack
from unweave.spatial.steering import outer
from unweave.spatial.wiener import wiener
from unweave.transforms.bands import erb, pooled
from unweave.transforms.stft import Stft

STFT = Stft(size=64, overlap=2, sample_rate=8000)


def complex_noise(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)).astype(np.complex64)


@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize("bands", [pooled(STFT, 0), pooled(STFT, 0.2), erb(STFT, 12)], ids=len)
def test_covariance_and_filter_follow_eqs_33_and_38(channels, bands):
    random = np.random.default_rng(0)
    windows = bands.windows.toarray()
    x = complex_noise(random, channels, STFT.bins, 9)
    wanted = np.einsum("bf,ifn,kfn->bnik", windows / bands.sizes[:, None], x, x.conj())
    np.testing.assert_allclose(unpack(band_covariance(x, bands).swapaxes(1, 2)), wanted, atol=1e-5)

    mixing = complex_noise(random, 3, len(bands), channels, channels).astype(complex)
    spatial = mixing @ adjoint(mixing)
    power = random.uniform(0.1, 2, (3, len(bands), 9))
    covariances = power[..., None, None] * spatial[:, :, None]
    gains = covariances @ np.linalg.inv(covariances.sum(axis=0))
    images = np.einsum("bf,jbnik,kfn->jifn", windows, gains, x)
    np.testing.assert_allclose(wiener(x, power.astype("f4"), spatial, bands), images, atol=1e-4)


def test_images_add_up_when_the_model_is_singular():
    x = complex_noise(np.random.default_rng(0), 2, STFT.bins, 9)
    spatial = np.broadcast_to(outer(np.array([0.6, 0.8 + 0j])), (2, STFT.bins, 2, 2))
    power = np.zeros((2, STFT.bins, 9), np.float32)
    power[0, ::2] = 1
    total = wiener(x, power, spatial, pooled(STFT, 0)).sum(axis=0)
    assert sdr(x.view(np.float32), total.view(np.float32)) > 110


def test_packing_keeps_a_hermitian_matrix():
    mixing = complex_noise(np.random.default_rng(0), 4, 3, 3)
    hermitian = mixing @ adjoint(mixing)
    np.testing.assert_allclose(unpack(pack(hermitian)), hermitian, atol=1e-5)
