import numpy as np

from tests import microphones
from tests.sounds import RATE
from unweave import Position
from unweave.audio.recording import Recording
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.spatial_init import SpatialPrior
from unweave.methods.gem.tiles import Tile, power_of
from unweave.project.kinds import find_kind, full_model
from unweave.project.model import Model
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import analyse
from unweave.spatial.hermitian import unpack
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

BANDS = pooled(Stft(256, 2, RATE), 0)
CLIP = Recording(microphones.walking().sum(axis=0)[:RATE], RATE)
MOVER = Position(path=((0.2, -0.8), (0.9, 0.5)), delay_ms=0.1, inverted=True)


def fitted(iterations):
    analysis = run_to_end(analyse(CLIP, BANDS))
    priors = [SpatialPrior(MOVER), *(SpatialPrior(Position(pan)) for pan in microphones.PANS)]
    random = np.random.default_rng(0)
    shares = np.full((3, *analysis.shape), 1 / 3, np.float32)
    gate = random.uniform(0.5, 1, shares.shape).astype(np.float32)
    options = FitOptions(iterations, components=4, annealing=False)
    models = [full_model(Model(), find_kind("any"))] * 3
    return run_to_end(fit(analysis, models, priors, shares, options, random, gate=gate)), analysis


def covariances(gem, analysis):
    """``(sources, bands, frames, 2, 2)``."""
    angle = (np.interp(analysis.times, (0.2, 0.9), (-0.8, 0.5)) + 1) * np.pi / 4
    right = -np.sin(angle) * np.exp(-2j * np.pi * BANDS.frequencies[:, None] * 1e-4)
    steering = np.stack([np.cos(angle) + 0 * right, right], axis=-1)
    spatial = gem.covariances()[:, :, None].repeat(len(angle), axis=2)
    spatial[0] += steering[..., None] * steering[..., None, :].conj()
    return spatial


def test_gradient_moments_and_filter_are_those_of_the_equations():
    gem, analysis = fitted(2)
    likelihood, spatial = gem.likelihood, covariances(gem, analysis)
    bands, frames = (slice(0, size) for size in analysis.shape)
    v = gem.power(frames).astype(float)
    model = np.einsum("jfn,jfnik->fnik", v, spatial)
    inverse = np.linalg.inv(model + likelihood.noise[:, None, None, None] * np.eye(2))
    observed = unpack(analysis.covariance.swapaxes(1, 2))
    terms = np.stack([inverse @ observed @ inverse, inverse]) * likelihood.weight[..., None, None]

    tile = Tile(
        bands,
        frames,
        power_of(gem.spectral_models, bands, frames),
        np.empty((3, 2, *v.shape[1:]), "f4"),
    )
    cost = likelihood.gradient(tile, with_cost=True)
    expected = np.einsum("jfnik,tfnki,jfn->jtfn", spatial, terms, likelihood.gate).real
    assert np.percentile(np.abs(tile.gradient / expected - 1), 99) < 1e-3
    each = np.einsum("fnik,fnki->fn", inverse, observed).real - np.linalg.slogdet(inverse)[1]
    np.testing.assert_allclose(cost, np.sum(likelihood.weight * each), rtol=1e-4)

    moments = likelihood.moments(gem.spectral_models, with_pairs=False)
    sums = np.einsum("jfn,tfnik->tjfik", v, terms)
    np.testing.assert_allclose([moments.negative, moments.positive], sums, rtol=1e-3, atol=1e-3)

    spectrum = BANDS.stft.analyse(CLIP.samples)
    images = np.einsum("jfn,jfnik,fnkl,lfn->jifn", v, spatial, np.linalg.inv(model), spectrum)
    found = likelihood.images(spectrum, gem.power(frames), BANDS, frames)
    assert np.linalg.norm(found - images) < 0.01 * np.linalg.norm(images)


def test_the_cost_falls():
    gem, _ = fitted(1)
    costs = run_to_end(gem.fit([gem.likelihood.noise] * 8))
    assert (np.diff(costs) < 0).all()
