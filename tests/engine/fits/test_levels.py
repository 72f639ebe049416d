"""The public fits give the same images at any level, whichever matrix carries it."""

from functools import cache

import numpy as np
import pytest

import unweave
from tests.engine.fits.problem import BINS, COLUMNS, FITS, FRAMES, MIXTURE, positive, run
from tests.sounds import RATE, sdr, tune
from unweave import (
    FshmmSource,
    GemFactors,
    GemSource,
    ProjetSource,
    UnweaveError,
    UnweaveWarning,
    VemSource,
)

pytestmark = pytest.mark.usefixtures("one_core")
DOUBLE = MIXTURE.astype(np.float64)
VEM_FRAMES = 101


@cache
def at_one(name):
    return run(name)


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("level", [1e-90, 1e-25, 3.0, 1e20, 1e90])
def test_the_images_follow_the_mixtures_level(name, level):
    assert sdr(at_one(name).images, run(name, level * DOUBLE).images / level) > 60


@pytest.mark.parametrize("name", ["gem", "projet", "fshmm"])
@pytest.mark.parametrize("level", [1e-25, 1e20])
def test_so_do_those_of_an_stft_in_single_precision(name, level):
    spectrum = unweave.stft(MIXTURE)
    fit = run(name, spectrum * np.float32(level))
    wanted = run(name, spectrum).images
    np.testing.assert_allclose(fit.images / level, wanted, atol=1e-3 * np.abs(wanted).max())


def test_ordinary_levels_stay_in_single_precision():
    assert {at_one(name).images.dtype for name in FITS} == {np.dtype(np.float32)}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("level", [1e-25, 1e-6, 1e4, 1e20])
def test_a_fit_goes_on_from_what_it_returns(name, level):
    first = run(name, level * DOUBLE, iterations=4)
    options = {"noise": first.noise} if name == "vem" else {}
    second = run(name, level * DOUBLE, first.sources, iterations=2, **options)
    assert second.costs[0] == pytest.approx(first.costs[-1], abs=0.2 if name == "vem" else 1e-4)
    assert sdr(at_one(name).images, second.images / level) > 30


def given(name, scales):
    """Two sources, each with the matrices that ``scales`` names, times their scales."""
    shapes = {"W": (BINS, 2), "G": (2, FRAMES), "H": (2, FRAMES), "spread": (30,)}
    if name == "vem":
        shapes |= {"W": (128, 2), "H": (2, VEM_FRAMES), "signal": (len(MIXTURE),)}
    random = np.random.default_rng(0)
    sources = []
    for column in np.array(COLUMNS, np.float64):
        m = {
            key: random.uniform(0.1, 1, shapes[key]) * scales[key]
            for key in shapes
            if key in scales
        }
        if name == "gem":
            spatial = {"mixing": column * scales.get("mixing", 1)}
            if "covariance" in scales:
                spatial = {"covariance": (column @ column.T + np.eye(2) / 9) * scales["covariance"]}
            sources.append(GemSource(excitation=GemFactors(**m, components=2), **spatial))
        elif name == "vem":
            filters = column.T * scales.get("filters", 1)
            sources.append(VemSource(filters=filters, window_samples=256, **m))
        else:
            sources.append((ProjetSource if name == "projet" else FshmmSource)(**m))
    return sources


def run_given(name, level, scales):
    options = {"components": 2, "overlap": 2} if name == "projet" else {}
    return run(name, level * DOUBLE, given(name, scales), iterations=3, **options).images / level


@pytest.mark.parametrize(
    ("name", "exponents"),
    [
        *[(name, {"W": exponent}) for name in FITS for exponent in (0, 2)],
        *[(name, {"G" if name == "gem" else "H": 0}) for name in FITS],
        ("gem", {"W": 0, "G": 2}),
        ("gem", {"W": 0, "G": 0, "mixing": 1}),
        ("gem", {"W": 0, "G": 0, "covariance": 2}),
        ("fshmm", {"W": 2, "H": 0}),
        ("projet", {"W": 0, "H": 1}),
        ("projet", {"W": 0, "H": 0, "spread": 1}),
        ("vem", {"W": 0, "H": 2, "signal": 1}),
        ("vem", {"W": 0, "H": 0, "signal": 0, "filters": 1}),
    ],
    ids=str,
)
def test_any_matrix_may_carry_the_level(name, exponents):
    """Each matrix grows with the level to its exponent."""
    wanted = run_given(name, 1, dict.fromkeys(exponents, 1))
    for level in (1e-25, 1e20):
        scales = {key: level**exponent for key, exponent in exponents.items()}
        assert sdr(wanted, run_given(name, level, scales)) > 50


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("level", [1e-25, 1e20])
def test_a_start_that_ignores_the_level_is_brought_near_it(name, level):
    images = run_given(name, level, {"W": 1, "G" if name == "gem" else "H": 1})
    assert np.isfinite(images).all()
    assert name == "vem" or sdr(MIXTURE, images.sum(axis=0)) > 90


@pytest.mark.parametrize("level", [1e-25, 1e20])
def test_a_fixed_dictionary_comes_back_as_it_was(level):
    w = positive(BINS, 3)
    source = GemSource(excitation=GemFactors(W=w, fixed=["W"]))
    learned = run("gem", level * DOUBLE, [source]).sources[0]
    np.testing.assert_array_equal(learned.excitation.W, w)
    power = w @ learned.excitation.G * np.einsum("fii->f", learned.covariance).real[:, None]
    heard = np.abs(unweave.stft(level * DOUBLE)) ** 2
    assert 0.1 < np.median(heard.sum(axis=2).T / power) < 10


def test_fixed_matrices_that_are_out_of_reach_are_named():
    factors = GemFactors(W=positive(BINS, 2), G=positive(2, FRAMES), fixed=["W", "G"])
    sources = [GemSource(excitation=factors), GemSource()]
    with pytest.raises(UnweaveError, match=r"sources\[0\]: the fixed matrices are .* too large"):
        run("gem", 1e-25 * DOUBLE, sources)
    with pytest.warns(UnweaveWarning, match="it is silent"):
        fit = run("gem", 1e20 * DOUBLE, sources)
    assert sdr(MIXTURE, fit.images[1] / 1e20) > 90


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fit_that_overflows_says_so():
    with pytest.raises(UnweaveError, match="overflowed"):
        run("gem", sources=[GemSource(), GemSource()], noise=1e60)


@pytest.mark.parametrize("level", [2.0**-200, 2.0**200])
def test_a_model_is_trained_alike_at_any_level(level):
    samples = tune(1, 220, 5)
    wanted, found = (unweave.train_model(samples * each, RATE, states=3) for each in (1, level))
    np.testing.assert_allclose(found.spectra, wanted.spectra, rtol=1e-3)
