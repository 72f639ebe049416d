"""The public fits: what they hold, what they learn, and what they refuse."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import unweave
from tests.engine.fits import problem
from tests.engine.fits.problem import BINS, COLUMNS, FITS, FRAMES, MIXTURE, TRUTH, positive, run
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


@pytest.mark.parametrize("name", FITS)
def test_the_cost_falls_and_the_callback_sees_each_iteration(name):
    seen = []
    fit = run(name, callback=lambda each: seen.append((each.number, each.cost, each.fit())))
    assert (np.diff(fit.costs) < 0).all()
    assert [each[:2] for each in seen] == list(enumerate(fit.costs[1:], 1))
    np.testing.assert_array_equal(seen[2][2].images, run(name, iterations=3).images)
    assert sdr(MIXTURE, fit.images.sum(axis=0)) > (20 if name == "vem" else 90)


@pytest.mark.parametrize("name", ["gem", "projet", "fshmm"])
def test_an_stft_gives_the_same_fit_as_its_samples(name):
    spectrum = unweave.stft(MIXTURE, overlap=2)
    fit = run(name, spectrum)
    np.testing.assert_allclose(fit.costs, run(name, overlap=2).costs, atol=1e-4)
    np.testing.assert_allclose(fit.images.sum(axis=0), spectrum, atol=1e-3)


@pytest.mark.parametrize("part", ["excitation", "filter"])
@pytest.mark.parametrize("held", "WUGH")
def test_gem_holds_what_is_fixed_and_learns_the_rest(part, held):
    given = {
        "W": positive(BINS, 5),
        "U": positive(5, 3),
        "G": positive(3, 4),
        "H": positive(4, FRAMES),
    }
    source = GemSource(
        mixing=COLUMNS[0], fixed=["mixing"], **{part: GemFactors(**given, fixed=[held])}
    )
    first, second = run("gem", sources=[source, GemSource(mixing=[[0.5], [0.6]])]).sources
    for name, matrix in given.items():
        assert np.array_equal(getattr(getattr(first, part), name), matrix) == (name == held)
    np.testing.assert_array_equal(first.mixing, COLUMNS[0])
    assert not np.allclose(second.mixing, [[0.5], [0.6]])


CHAIN = np.array([[0.9, 0.1], [0.3, 0.7]])
GIVEN = {
    "projet": {"spread": positive(30), "W": positive(BINS, 2), "H": positive(2, FRAMES)},
    "fshmm": {"W": positive(BINS, 2), "transitions": CHAIN},
    "vem": {"filters": positive(3, 2), "W": positive(128, 2), "H": positive(2, 101)},
}


@pytest.mark.parametrize(("name", "held"), [(name, key) for name in GIVEN for key in GIVEN[name]])
def test_the_others_hold_what_is_fixed_and_learn_the_rest(name, held):
    first, second = FITS[name][1]
    options = {"components": 2, "overlap": 2} if name == "projet" else {}
    fit = run(name, sources=[replace(first, **GIVEN[name], fixed=[held]), second], **options)
    for key, matrix in GIVEN[name].items():
        assert np.allclose(getattr(fit.sources[0], key), matrix, rtol=1e-6) == (key == held)


@pytest.mark.parametrize("part", ["excitation", "filter"])
@pytest.mark.parametrize("states", ["gmm", "hmm", "gsmm", "s-hmm"])
def test_gem_holds_a_fixed_g_under_states(part, states):
    g = np.eye(2)[np.arange(FRAMES) // 4 % 2].T * positive(1, FRAMES)
    g[:, 5] = 0  # a rest
    source = GemSource(**{part: GemFactors(G=g, states=states, fixed=["G"])})
    fit = run("gem", sources=[source, GemSource()])
    np.testing.assert_array_equal(getattr(fit.sources[0], part).G, g)


def test_a_fixed_g_of_several_states_at_once_is_held_with_a_warning():
    g = positive(2, FRAMES)
    source = GemSource(excitation=GemFactors(G=g, states="s-hmm", fixed=["G"]))
    with pytest.warns(UnweaveWarning, match="more than one of its states") as caught:
        fit = run("gem", sources=[source])
    assert caught[0].filename == problem.__file__
    np.testing.assert_array_equal(fit.sources[0].excitation.G, g)


@pytest.mark.parametrize("update", ["cauchy", "cauchy-me"])
@pytest.mark.parametrize("option", ["alpha", "beta"])
def test_the_cauchy_updates_say_what_they_ignore(update, option, recwarn):
    plain = run("projet", update=update, iterations=1)
    run("projet", iterations=0, **{option: 2})
    assert not recwarn.list
    with pytest.warns(UnweaveWarning, match=f"{option} is not used") as caught:
        fit = run("projet", update=update, iterations=1, **{option: 2})
    assert caught[0].filename == problem.__file__
    np.testing.assert_array_equal(fit.images, plain.images)


def test_a_window_that_is_not_the_stfts_is_warned_of():
    with pytest.warns(UnweaveWarning, match="window_samples is not used"):
        run("fshmm", unweave.stft(MIXTURE), window_samples=256, iterations=0)


def mixed_windows(windows, **first):
    sources = [replace(s, window_samples=w) for s, w in zip(FITS["vem"][1], windows, strict=True)]
    return [replace(sources[0], **first), sources[1]]


@pytest.mark.parametrize("windows", [(64, 1024), (96, 256), (256, 96)])
def test_a_vem_sources_frames_do_not_depend_on_the_other_windows(windows):
    bins = windows[0] // 2
    h = np.full((1, -(-len(MIXTURE) // bins) + 1), 1e-9)
    h[0, 40] = 1
    given = {"W": np.ones((bins, 1)), "H": h, "fixed": ["W", "H", "filters"]}
    fit = run("vem", sources=mixed_windows(windows, **given), iterations=1)
    energy = fit.dry[0] ** 2
    assert energy[39 * bins : 41 * bins].sum() > 0.99 * energy.sum()
    free = run("vem", sources=mixed_windows(windows))
    assert free.sources[0].H.shape[1] == h.shape[1]
    assert (np.diff(free.costs) < 0).all()
    assert sdr(TRUTH, free.images) > 20


def test_an_h_that_spans_the_longest_windows_frames_is_taken_too():
    h = positive(2, (len(MIXTURE) // 512 + 2) * 16 - 1)
    fit = run("vem", sources=mixed_windows((64, 1024), H=h, fixed=["H"]))
    np.testing.assert_array_equal(fit.sources[0].H, h)
    assert sdr(TRUTH, fit.images) > 20


def test_the_dry_sources_through_their_filters_are_the_images():
    fit = run("vem")
    for dry, source, image in zip(fit.dry, fit.sources, fit.images, strict=True):
        assert sdr(image, dry[:, None] * source.filters) > 80


@pytest.mark.parametrize("name", FITS)
def test_silence_gives_silence(name):
    fit = run(name, np.zeros((3000, 2)))
    assert np.isfinite(fit.costs).all()
    assert not fit.images.any()


@pytest.mark.parametrize(
    ("name", "source", "options", "message"),
    [
        (
            "gem",
            GemSource(excitation=GemFactors(W=positive(9, 2))),
            {},
            r"\[0\]: excitation: W has",
        ),
        ("gem", GemSource(excitation=GemFactors(W=-positive(BINS, 2))), {}, "never negative"),
        ("gem", GemSource(excitation=GemFactors(fixed=["G"])), {}, "G is fixed, but was not"),
        ("gem", GemSource(fixed=["A"]), {}, "'A' is not one of mixing"),
        ("gem", GemSource(covariance=[[1, 2], [2, 1]]), {}, "positive definite"),
        ("gem", GemSource(), {"noise": [1, 2]}, "noise has the shape"),
        ("gem", GemSource(), {"mixture": MIXTURE.T}, "the last axis counts the channels"),
        ("gem", GemSource(), {"mixture": MIXTURE * np.nan}, "not finite"),
        ("gem", GemSource(), {"mixture": MIXTURE * np.float64(1e200)}, "mixture has a peak of"),
        ("gem", GemSource(), {"transition_prior": -1}, "transition_prior must be zero or more"),
        ("gem", FshmmSource(), {}, "a list of GemSource"),
        ("projet", ProjetSource(), {"mixture": MIXTURE[:, 0]}, "two channels"),
        ("projet", ProjetSource(), {"alpha": 3}, "alpha"),
        ("projet", ProjetSource(W=positive(BINS, 2)), {}, "need components"),
        ("fshmm", FshmmSource(components=2, transitions=2 * CHAIN), {}, "add up to one"),
        ("fshmm", FshmmSource(components=5000), {}, "combinations"),
        ("vem", VemSource(filters=positive(2, 9)), {}, "filters has the shape"),
        ("vem", VemSource(filters=positive(9, 2)), {"iterations": 1.5}, "whole number"),
    ],
)
def test_bad_arguments_are_named(name, source, options, message):
    with pytest.raises(UnweaveError, match=message):
        run(name, sources=[source], **options)


def test_a_trained_model_is_saved_and_guides_a_project(tmp_path):
    path = tmp_path / "tune.unweave-model"
    model = unweave.train_model(tune(3, 220, 5), RATE, states=8)
    unweave.save_model(model, path)
    np.testing.assert_allclose(unweave.load_model(path).transitions, model.transitions, atol=1e-6)
    sources = [
        {"name": "tune", "examples": [{"model": {"type": "dictionary", "file": str(path)}}]},
        {"name": "hits", "fshmm": {"components": 1}},
    ]
    truth = TRUTH.sum(axis=2, keepdims=True)
    settings = {"method": "fshmm", "evidence": False}
    result = unweave.separate_samples(truth.sum(axis=0), RATE, sources, settings=settings)
    assert sdr(truth[0], result.stems["tune"]) > 10
    assert result.learned["tune"]["transitions"].shape == (1, 8, 8)


def test_a_result_has_what_was_learned_and_the_dry_sources():
    sources = [{"name": str(pan), "position": {"pan": pan}} for pan in (-0.6, 0.6)]

    def result(method):
        settings = {"method": method, "iterations": 3}
        return unweave.separate_samples(MIXTURE, RATE, sources, settings=settings)

    learned = result("gem").learned["-0.6"]
    spectrum = learned["excitation.W"] @ learned["excitation.G"].sum(axis=1)
    assert 200 < learned["frequencies"][spectrum.argmax()] < 400
    learned = result("projet").learned["0.6"]
    assert learned["pans"][learned["spread"].argmax()] == pytest.approx(0.6, abs=0.05)
    room = result("convolutive")
    left = np.convolve(room.dry["-0.6"], room.responses["-0.6"][:, 0])[: len(MIXTURE)]
    assert sdr(room.stems["-0.6"][:, 0], left) > 15


def test_importing_the_package_loads_no_compiler():
    code = "import sys, unweave; assert 'numba' not in sys.modules; from unweave import *"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
