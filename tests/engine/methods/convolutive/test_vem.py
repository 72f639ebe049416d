"""The time-domain model against dense matrices built from the paper's equations."""

import numpy as np
import pytest
from scipy.linalg import block_diag, convolution_matrix

from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.methods.convolutive.vem import Vem
from unweave.runtime.steps import run_to_end
from unweave.transforms.mdct import Mdct

LENGTH = 48
TAPS = 11
CHANNELS = 2
TRANSFORMS = [Mdct(4), Mdct(8)]


def atoms(mdct):
    """The atoms psi of eq. 3, as ``(samples, frames * bins)``."""
    size = 2 * mdct.bins
    time = np.arange(size)[:, None]
    window = np.sin(np.pi * (time + 0.5) / size)
    cosines = np.cos(2 * np.pi / size * (time + 0.5 + size / 4) * (np.arange(mdct.bins) + 0.5))
    frame = np.sqrt(2 / mdct.bins) * window * cosines
    starts = mdct.bins * np.arange(mdct.count(LENGTH))
    return np.hstack([np.pad(frame, ((start, LENGTH - size - start), (0, 0))) for start in starts])


def filtered_atoms(filters):
    """The atoms g of eq. 6, as ``(channels, samples, coefficients)``."""

    def in_channel(i):
        return [
            convolution_matrix(filters[j, i], LENGTH) @ atoms(transform)
            for j, transform in enumerate(TRANSFORMS)
        ]

    return np.array([np.hstack(in_channel(i)) for i in range(CHANNELS)])


def flat(arrays):
    return np.concatenate([array.ravel() for array in arrays]).astype(float)


@pytest.fixture
def tiny():
    """A ``(channels, samples)`` mixture of noise, and a fit of two sources to it, not yet run."""
    random = np.random.default_rng(0)
    mixer = Mixer(TRANSFORMS, LENGTH, random.standard_normal((len(TRANSFORMS), CHANNELS, TAPS)))
    shapes = [(transform.count(LENGTH), transform.bins) for transform in TRANSFORMS]
    means = [random.standard_normal(shape).astype(np.float32) for shape in shapes]
    mixture = 3 * random.standard_normal((CHANNELS, mixer.length))
    models = [Nmf.fitted(mean**2, components=2, random=random, iterations=3) for mean in means]
    return mixture, Vem(mixture, mixer, means, models, noise=np.array([1.0, 2.0]), free=[0, 1])


def test_the_operator_is_eq_6_and_passes_the_dot_product_test(tiny):
    mixture, vem = tiny
    mixer = vem.mixer
    forward = mixer.signal(mixer.mix(mixer.sources(vem.means)))[:, : mixer.length]
    np.testing.assert_allclose(forward, filtered_atoms(mixer.filters) @ flat(vem.means), atol=1e-4)
    back = flat(mixer.adjoint(mixer.spectrum(mixture)))
    assert np.vdot(forward, mixture) == pytest.approx(flat(vem.means) @ back, rel=1e-4)


def test_the_e_step_is_the_dense_posterior_mean_with_eq_20(tiny):
    mixture, vem = tiny
    g = filtered_atoms(vem.mixer.filters)
    prior = flat(model.variances() for model in vem.models)
    precision = np.einsum("ita,itb,i->ab", g, g, 1 / vem.noise) + np.diag(1 / prior)
    list(vem.expect(steps=200))
    wanted = np.linalg.solve(precision, np.einsum("ita,it,i->a", g, mixture, 1 / vem.noise))
    np.testing.assert_allclose(flat(vem.means), wanted, atol=1e-3)
    np.testing.assert_allclose(flat(vem.posterior_variances), 1 / precision.diagonal(), rtol=1e-4)


def test_the_sources_m_step_is_itakura_saito_nmf(tiny):
    _, vem = tiny
    w = vem.models[0].spectra.T.copy()
    h = vem.models[0].activations.T.copy()
    power = (vem.means[0] ** 2 + vem.posterior_variances[0]).T
    vem.update_sources()
    h *= (w.T @ (power / (w @ h) ** 2)) / (w.T @ (1 / (w @ h)))
    w *= ((power / (w @ h) ** 2) @ h.T) / ((1 / (w @ h)) @ h.T)
    np.testing.assert_allclose(vem.models[0].variances().T, w @ h, rtol=1e-3)


def test_the_filters_m_step_solves_eq_26(tiny):
    mixture, vem = tiny
    mean_terms = []
    variance_terms = []
    for transform, m, gamma in zip(TRANSFORMS, vem.means, vem.posterior_variances, strict=True):
        toeplitz = np.array([convolution_matrix(atom, TAPS) for atom in atoms(transform).T])
        mean_terms.append(np.tensordot(m.ravel(), toeplitz, axes=1))
        variance_terms.append(np.einsum("a,atk,atl->kl", gamma.ravel(), toeplitz, toeplitz))
    sources = np.hstack(mean_terms)
    system = sources.T @ sources + block_diag(*variance_terms)
    wanted = np.linalg.solve(system, sources.T @ mixture.T)

    vem.update_filters(steps=60)
    filters = vem.mixer.filters.swapaxes(1, 2).reshape(-1, CHANNELS)
    np.testing.assert_allclose(filters, wanted, atol=1e-3)


def test_the_noise_and_the_free_energy_follow_eqs_17_to_24(tiny):
    mixture, vem = tiny
    vem.update_sources()
    vem.update_filters(steps=60)
    g = filtered_atoms(vem.mixer.filters)
    m = flat(vem.means)
    gamma = flat(vem.posterior_variances)
    v = flat(model.variances() for model in vem.models)
    error = (mixture - g @ m) ** 2 + g**2 @ gamma  # eq. 18

    vem.update_noise()
    np.testing.assert_allclose(vem.noise, error.mean(axis=1), rtol=1e-4)

    energy = -(error.size + m.size) * np.log(2 * np.pi)  # twice eq. 17
    energy -= (np.log(vem.noise[:, None]) + error / vem.noise[:, None]).sum()
    energy -= (np.log(v) + (m**2 + gamma) / v).sum()
    entropy = m.size * (1 + np.log(2 * np.pi)) + np.log(gamma).sum()  # twice eq. 23
    assert vem.free_energy() == pytest.approx((energy + entropy) / 2, rel=1e-4)


def test_the_free_energy_does_not_fall(tiny):
    _, vem = tiny
    costs = run_to_end(vem.fit(30))
    assert np.diff(costs).max() < 1e-5 < costs[0] - costs[-1]
