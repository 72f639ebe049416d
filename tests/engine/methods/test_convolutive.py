"""The time-domain model against dense matrices built from the paper's equations."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import soundfile

from tests.sounds import RATE, assert_adds_up, hits, sdr, separated, tune
from unweave import Source, UnweaveError
from unweave.audio.recording import Recording
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.vem import Nmf, Vem
from unweave.project.guides import Response
from unweave.runtime.steps import run_to_end
from unweave.spatial.reverberation import reverberation_time
from unweave.transforms.mdct import Mdct

LENGTH, TAPS = 48, 11
TRANSFORMS = [Mdct(4), Mdct(8)]


def atoms(mdct):
    """Eq. 3, as ``(samples, frames * bins)``."""
    size, time = 2 * mdct.bins, np.arange(2 * mdct.bins)[:, None]
    one = np.sqrt(2 / mdct.bins) * np.sin(np.pi * (time + 0.5) / size)
    one = one * np.cos(2 * np.pi / size * (time + 0.5 + size / 4) * (np.arange(mdct.bins) + 0.5))
    return np.hstack(
        [
            np.pad(one, ((n * mdct.bins, LENGTH - size - n * mdct.bins), (0, 0)))
            for n in range(mdct.count(LENGTH))
        ]
    )


def dense(filters):
    """The atoms g, as ``(channels, samples, coefficients)``."""
    return np.array(
        [
            np.hstack(
                [
                    scipy.linalg.convolution_matrix(own[i], LENGTH) @ atoms(t)
                    for own, t in zip(filters, TRANSFORMS, strict=True)
                ]
            )
            for i in range(2)
        ]
    )


def flat(arrays):
    return np.concatenate([array.ravel() for array in arrays]).astype(float)


@pytest.fixture
def tiny():
    random = np.random.default_rng(0)
    mixer = Mixer(TRANSFORMS, LENGTH, random.standard_normal((2, 2, TAPS)))
    means = [random.standard_normal((t.count(LENGTH), t.bins)).astype("f4") for t in TRANSFORMS]
    mixture = 3 * random.standard_normal((2, mixer.length))
    return mixture, Vem(
        mixture,
        mixer,
        means,
        [Nmf.fitted(m**2, 2, random, 3) for m in means],
        np.array([1.0, 2.0]),
        [0, 1],
    )


@pytest.mark.parametrize("bins", [2, 48, 1024])
def test_the_mdct_reconstructs_exactly(bins):
    signal = np.pad(np.random.default_rng(0).standard_normal(5 * bins), bins)
    np.testing.assert_allclose(
        Mdct(bins).synthesise(Mdct(bins).analyse(signal), len(signal)), signal, atol=1e-6
    )


def test_the_operator_is_eq_6_and_passes_the_dot_product_test(tiny):
    mixture, vem = tiny
    mixer, g = vem.mixer, dense(vem.mixer.filters)
    forward = mixer.signal(mixer.mix(mixer.sources(vem.means)))[:, : mixer.length]
    np.testing.assert_allclose(forward, g @ flat(vem.means), atol=1e-4)
    back = flat(mixer.adjoint(mixer.spectrum(mixture)))
    assert np.vdot(forward, mixture) == pytest.approx(flat(vem.means) @ back, rel=1e-4)


def test_the_e_step_is_the_dense_posterior_mean_with_eq_20(tiny):
    mixture, vem = tiny
    g, prior = dense(vem.mixer.filters), flat(model.variances() for model in vem.models)
    precision = np.einsum("ita,itb,i->ab", g, g, 1 / vem.noise) + np.diag(1 / prior)
    list(vem.expect(200))
    wanted = np.linalg.solve(precision, np.einsum("ita,it,i->a", g, mixture, 1 / vem.noise))
    np.testing.assert_allclose(flat(vem.means), wanted, atol=1e-3)
    np.testing.assert_allclose(flat(vem.doubts), 1 / precision.diagonal(), rtol=1e-4)


def test_the_m_steps_and_the_free_energy(tiny):
    mixture, vem = tiny
    w, h, power = (
        vem.models[0].spectra.T.copy(),
        vem.models[0].activations.T.copy(),
        (vem.means[0] ** 2 + vem.doubts[0]).T,
    )
    vem.update_sources()
    h *= (w.T @ (power / (w @ h) ** 2)) / (w.T @ (1 / (w @ h)))
    w *= ((power / (w @ h) ** 2) @ h.T) / ((1 / (w @ h)) @ h.T)
    np.testing.assert_allclose(vem.models[0].variances().T, w @ h, rtol=1e-3)

    each = [
        np.array([scipy.linalg.convolution_matrix(atom, TAPS) for atom in atoms(t).T])
        for t in TRANSFORMS
    ]
    sources = np.hstack(
        [np.tensordot(m.ravel(), own, 1) for m, own in zip(vem.means, each, strict=True)]
    )
    doubt = [
        np.einsum("a,atk,atl->kl", d.ravel(), own, own)
        for d, own in zip(vem.doubts, each, strict=True)
    ]
    wanted = np.linalg.solve(
        sources.T @ sources + scipy.linalg.block_diag(*doubt), sources.T @ mixture.T
    )  # eq. 26
    vem.update_filters(60)
    np.testing.assert_allclose(vem.mixer.filters.swapaxes(1, 2).reshape(-1, 2), wanted, atol=1e-3)

    g, mean, gamma = dense(vem.mixer.filters), flat(vem.means), flat(vem.doubts)
    error, prior = (
        (mixture - g @ mean) ** 2 + g**2 @ gamma,
        flat(model.variances() for model in vem.models),
    )
    vem.update_noise()
    np.testing.assert_allclose(vem.noise, error.mean(axis=1), rtol=1e-4)
    energy = (
        -(error.size + mean.size) * np.log(2 * np.pi)
        - (np.log(vem.noise[:, None]) + error / vem.noise[:, None]).sum()
    )
    energy -= (np.log(prior) + (mean**2 + gamma) / prior).sum()
    entropy = mean.size * (1 + np.log(2 * np.pi)) + np.log(gamma).sum()
    assert vem.free_energy() == pytest.approx((energy + entropy) / 2, rel=1e-4)


def test_the_free_energy_does_not_fall(tiny):
    costs = run_to_end(tiny[1].fit(30))
    assert np.diff(costs).max() < 1e-5 < costs[0] - costs[-1]


def response(seed, lag, reverb_s=0.15):
    time = np.arange(round(reverb_s * RATE))[:, None] / RATE
    taps = (
        0.03
        * np.random.default_rng(seed).standard_normal((len(time), 2))
        * 10 ** (-3 * time / reverb_s)
    )
    taps[:30] = 0
    taps[20, 0] = taps[20 + lag, 1] = 1
    return taps


@pytest.fixture(scope="module")
def room():
    dry, responses = (
        [tune(5, 220, 1, partials=20), hits(5, 2, apart_s=0.35)],
        [response(1, -6), response(2, 7)],
    )
    images = [
        scipy.signal.fftconvolve(s[:, None], taps)[: len(s)]
        for s, taps in zip(dry, responses, strict=True)
    ]
    return dry, responses, np.array(images, np.float32)


@pytest.mark.parametrize("block_s", [20, 3])
def test_measured_responses_give_the_dry_sources(room, tmp_path, block_s):
    dry, responses, images = room
    soundfile.write(tmp_path / "0.wav", responses[0], RATE, "FLOAT")
    soundfile.write(
        tmp_path / "1.wav", scipy.signal.resample_poly(responses[1], 3, 1), 3 * RATE, "FLOAT"
    )
    sources = [
        Source(name=str(n), response=Response(tmp_path / f"{n}.wav"), mdct_ms=ms)
        for n, ms in enumerate((128, 16))
    ]
    result = separated(images.sum(axis=0), sources, method="convolutive", block_s=block_s)
    assert_adds_up(result.audio, images.sum(axis=0))
    assert min(map(sdr, images, result.audio)) > 15
    assert sdr(dry[0], result.dry[0].samples[:, 0]) > 15
    np.testing.assert_allclose(result.dry[0].response[:1000], responses[0][:1000], atol=1e-6)


def test_from_kinds_alone_the_dry_source_and_its_response_give_the_stem(room):
    images = room[2]
    result = separated(
        images.sum(axis=0),
        [Source(name="a", kind="pitched"), Source(name="b", kind="drums")],
        method="convolutive",
    )
    assert_adds_up(result.audio, images.sum(axis=0))
    assert min(map(sdr, images, result.audio)) > 8
    own = result.dry[0]
    assert (
        sdr(
            result.audio[0], scipy.signal.fftconvolve(own.samples, own.response)[: len(own.samples)]
        )
        > 15
    )


def test_a_response_with_other_channels_is_refused_by_name(room, tmp_path):
    soundfile.write(tmp_path / "mono.wav", room[1][0][:, 0], RATE)
    with pytest.raises(UnweaveError, match=r"source 'a': the response mono.wav has 1 channel"):
        separated(room[2][0], [Source(name="a", response=Response(tmp_path / "mono.wav"))])


@pytest.mark.parametrize("reverb_s", [0.25, 0.6])
def test_the_reverberation_time_is_estimated(reverb_s):
    bursts = np.random.default_rng(0).standard_normal(8 * RATE) * (
        np.arange(8 * RATE) % 12000 < 3000
    )
    heard = scipy.signal.fftconvolve(bursts[:, None], response(1, 0, reverb_s)).astype(np.float32)
    assert run_to_end(reverberation_time(Recording(heard, RATE))) == pytest.approx(
        reverb_s, rel=0.3
    )
