"""Whole models: each lowers its cost, finds sources drawn from itself, or is refused."""

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, assert_adds_up, sdr, separated
from unweave import Position, Source, UnweaveError
from unweave.methods.gem import components
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.model_checks import check_model
from unweave.methods.gem.spatial_init import SpatialPrior
from unweave.methods.gem.spectral_init import SpectralBuilder
from unweave.methods.gem.tiles import power_of
from unweave.project.kinds import find_kind, full_model, shipped_kinds
from unweave.project.learned import find_learned
from unweave.project.model import Component, Dictionary, Harmonic, Inharmonic, Model, Sharing
from unweave.recipes.initialisation import shares_by_position
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import Analysis, band_covariance
from unweave.spatial.steering import steering
from unweave.transforms import patterns
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

pytestmark = pytest.mark.usefixtures("one_core")

BANDS = pooled(Stft(128, 2, 4000), 0)
FRAMES = 200
PANS = (-0.7, 0.0, 0.7)
PAN_ERRORS = np.array([5, -5, -5]) / 45
NMF = {"W": {"size": 3}, "G": {}}


def bank(kind, **more):
    return {"adapt": "fixed", "patterns": [{"type": kind, **more}]}


NOTES = {"low_hz": 200, "high_hz": 400, "step_cents": 300, "parts": 2}
SPATIAL = {
    "instantaneous": {"type": "instantaneous"},
    "instantaneous rank 2": {"type": "instantaneous", "rank": 2},
    "instantaneous with a prior": {"type": "instantaneous", "pull": 0.01},
    "convolutive": {"type": "convolutive"},
    "convolutive rank 2": {"type": "convolutive", "rank": 2},
    "convolutive with a prior": {"type": "convolutive", "pull": 0.01},
    "partly adaptive": {"type": "convolutive", "rank": 2, "adapt": "partly"},
    "full rank": {"type": "full-rank"},
    "inverse Wishart": {"type": "full-rank", "pull": 0.02, "spacing_m": 0.2},
    "directions": {"type": "directions"},
    "directions partly": {"type": "directions", "adapt": "partly"},
}
SPECTRAL = {
    "all eight": {
        key: {"W": {"size": 5}, "U": {"size": 3}, "G": {}, "H": {"size": 8}}
        for key in ("excitation", "filter")
    },
    "fixed filter": {"excitation": NMF, "filter": {"W": {"size": 1}}},
    "partly": {"excitation": {"W": {"size": 4, "adapt": "partly"}, "G": {"adapt": "partly"}}},
    "U and H alone": {"excitation": {"U": {"size": 3}, "H": {}}},
    "harmonic": {"excitation": {"W": bank("harmonic", **NOTES), "U": {}, "G": {}}},
    "inharmonic": {
        "excitation": {"W": bank("inharmonic", stiffness=0.02, **NOTES), "U": {}, "G": {}}
    },
    "smooth, partly": {
        "excitation": {"W": bank("smooth") | {"adapt": "partly"}, "U": {"size": 3}, "G": {}}
    },
    "dictionary": {
        "excitation": {"W": bank("dictionary", name="drums"), "U": {"size": 3}, "G": {}}
    },
    "decay": {"excitation": NMF | {"H": bank("decay", seconds=0.02)}},
    "decay, adaptive": {
        "excitation": NMF | {"H": bank("decay", seconds=0.02) | {"adapt": "adaptive"}}
    },
    "half-Gaussian": {"excitation": NMF | {"H": bank("half-gaussian", seconds=0.03)}},
    "impulse": {"excitation": NMF | {"H": bank("impulse")}},
    "block": {"excitation": {"G": {}, "H": bank("block", seconds=0.1)}},
    "unconstrained": {"excitation": {"G": {}}},
    "sparsity": {"excitation": {"W": {"size": 3, "sparsity": 0.5}, "G": {"sparsity": 1}}},
    "continuity": {"excitation": {"W": {"size": 3, "continuity": 0.5}, "G": {"continuity": 1}}},
    **{
        s: {"excitation": {"W": {"size": 4}, "G": {"states": s}}}
        for s in ("gmm", "hmm", "gsmm", "s-hmm")
    },
    "states in the filter": {
        "excitation": NMF,
        "filter": {"W": bank("smooth", count=3), "G": {"states": "s-hmm"}},
    },
    "shared": {"shared": True},
}
MODELS = {name: {"spatial": spatial, "excitation": NMF} for name, spatial in SPATIAL.items()}
MODELS |= {name: {"spatial": SPATIAL["instantaneous"], **model} for name, model in SPECTRAL.items()}


def stated(data):
    """A complete model, from its form in a project file."""
    return full_model(msgspec.convert(data, Model), find_kind("any"))


def drawn(models, channels=2):
    """Source images drawn from the models, with peaky random factors, and their analysis."""
    random = np.random.default_rng(1)
    shape = (len(BANDS), FRAMES)
    builder = SpectralBuilder(BANDS, FRAMES, random, 3)
    builder._random_rows = lambda *size: random.gamma(0.15, 1, size) + 1e-5
    unshared = [stated({"excitation": NMF}) if model.shared else model for model in models]
    spectra = [
        builder.product(index, model, np.ones(shape)) for index, model in enumerate(unshared)
    ]
    builder.constrain()
    power = power_of(spectra, slice(0, shape[0]), slice(0, FRAMES))
    images = []
    for v, pan, model in zip(power, PANS, models, strict=True):
        delay_ms = 0.02 if model.spatial.type in ("convolutive", "full-rank") else 0.0
        direct = steering(Position(pan, delay_ms), BANDS.frequencies).T
        mixing = [np.concatenate([direct, direct * np.cos(3 * pan), direct[::-1]])[:channels]]
        if model.spatial.rank > 1 or model.spatial.type in ("full-rank", "directions"):
            mixing.append(0.05 * mixing[0][::-1] * (-1.0) ** np.arange(channels)[:, None])
        noise = random.standard_normal((len(mixing), *shape, 2)) @ [1, 1j]
        images.append(np.einsum("rif,rfn->ifn", mixing, noise * np.sqrt(v / v.mean() / 6)))
    images = np.array(images, np.complex64)
    return images, Analysis(BANDS, np.arange(FRAMES) * 0.016, band_covariance(images.sum(0), BANDS))


def fitted(models, analysis, options):
    """The fit from positions five degrees off, and its cost before and after each iteration."""
    positions = [Position(pan) for pan in PANS + PAN_ERRORS]
    if analysis.channels > 1:
        shares = run_to_end(shares_by_position(analysis, positions, (0, 1)))
    else:
        shares = np.full((3, *analysis.shape), 1 / 3, "f4")
    for model in models:
        check_model(Source(name="a"), model, analysis.channels)
    costs = []
    steps = fit(
        analysis,
        models,
        list(map(SpatialPrior, positions)),
        shares,
        options,
        np.random.default_rng(0),
    )
    gem = run_to_end(steps, lambda step: step.cost is None or costs.append(step.cost))
    return gem, [*costs, gem.cost()]


def assert_cost_falls(costs):
    assert np.diff(costs).max() < 1e-4 * (1 + abs(costs[-1]))
    assert costs[-1] < costs[0] - 0.05


@pytest.mark.parametrize("name", MODELS)
def test_the_cost_falls_without_annealing(name):
    models = [stated(MODELS[name])] * 3
    assert_cost_falls(fitted(models, drawn(models)[1], FitOptions(12, 3, annealing=False))[1])


@pytest.mark.parametrize("channels", [1, 2, 3, 6])
def test_any_mix_of_models_lowers_the_cost(channels):
    rank = {"type": "convolutive", "rank": min(channels, 3)}
    models = [
        stated({**SPECTRAL["s-hmm"], "spatial": rank}),
        stated({**SPECTRAL["all eight"], "spatial": {"type": "instantaneous"}}),
        stated(
            {
                "shared": True,
                "spatial": {"type": "directions", "spacing_m": 0.1} if channels == 3 else {},
            }
        ),
    ]
    assert_cost_falls(
        fitted(models, drawn(models, channels)[1], FitOptions(12, 3, annealing=False))[1]
    )


@pytest.mark.parametrize("name", MODELS)
def test_sources_drawn_from_a_model_are_recovered_from_five_degrees_off(name):
    models = [stated(MODELS[name])] * 3
    images, analysis = drawn(models)
    gem = fitted(
        models, analysis, FitOptions(120, 3, start_iterations=20, sharing=Sharing(size=12))
    )[0]
    estimates = components.split(gem, BANDS, [], images.sum(axis=0), slice(0, FRAMES))
    scores = [
        sdr(true.view("f4"), estimate.view("f4"))
        for true, estimate in zip(images, estimates, strict=True)
    ]
    assert np.mean(scores) > 8.5
    left, right = np.abs(np.linalg.eigh(gem.covariances())[1][..., -1]).mean(axis=1).T
    errors = np.abs(np.degrees(np.arctan2(right, left)) - 45 * (np.array(PANS) + 1))
    assert errors.mean() < 2.5 or name == "partly adaptive"  # which holds its direct sound


def test_a_strong_pull_holds_a_position():
    def error(spatial):
        models = [stated({"spatial": spatial, "excitation": NMF})] * 3
        left, right = (
            fitted(models, drawn(models)[1], FitOptions(40, 3))[0]
            .covariances()[1, 30]
            .diagonal()
            .real
        )
        return abs(np.degrees(np.arctan(np.sqrt(right / left))) - 40)

    for kind in ("instantaneous", "full-rank"):
        assert error({"type": kind, "pull": 500}) < 0.5 < 2 < error({"type": kind})


def test_it_stops_on_convergence():
    models = [stated(MODELS["full rank"])] * 3
    costs = fitted(models, drawn(models)[1], FitOptions(1000, 3, tolerance=1e-3))[1]
    assert 50 < len(costs) < 200
    assert costs[-3] - costs[-2] < 1e-3


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"spatial": {"type": "convolutive", "rank": 3}}, "spatial.rank: 3 is more than"),
        ({"spatial": {"type": "convolutive", "adapt": "partly"}}, "spatial.adapt"),
        (
            {"excitation": {"W": {}, "G": {"states": "hmm"}, "H": bank("decay")}},
            "excitation.G.states: .*overlapping",
        ),
        ({"excitation": {"G": {"states": "hmm"}}}, "excitation.G.states"),
        ({"excitation": {"W": {"states": "hmm"}}}, "excitation.W.states"),
        ({"excitation": {}}, "excitation: all four"),
        ({"filter": {"W": bank("decay")}}, "filter.W.patterns"),
        (
            {"excitation": {"W": bank("dictionary", name="kazoo")}},
            "excitation.W.patterns: no model is called",
        ),
        ({"shared": True, "filter": NMF}, "filter"),
    ],
)
def test_an_impossible_model_is_refused_by_source_and_setting(trio, model, words):
    sources = [*trio.sources[:2], replace(trio.sources[2], model=msgspec.convert(model, Model))]
    with pytest.raises(UnweaveError, match=f"source 'high': model.{words}"):
        separated(trio.samples, sources)


@pytest.mark.parametrize("kind", shipped_kinds())
@pytest.mark.parametrize("rate", [8000, 96000])
def test_every_kind_runs_at_any_rate(trio, kind, rate):
    sources = [replace(trio.sources[0], kind=kind), *trio.sources[1:]]
    result = separated(trio.samples, sources, rate, method="gem", iterations=8)
    assert_adds_up(result.audio, trio.samples)
    assert trio.scores(result.audio).mean() > 8


@pytest.mark.parametrize("representation", ["stft", "erb"])
def test_each_input_representation(trio, representation):
    result = separated(
        trio.samples, trio.sources, method="gem", iterations=20, representation=representation
    )
    assert_adds_up(result.audio, trio.samples)
    assert trio.scores(result.audio).min() > 15


def test_a_moved_component_changes_stem_and_nothing_else_changes(trio):
    before = separated(trio.samples, trio.sources, method="gem", iterations=20)
    of_high = components.components_of(before.models[2][0].gem, 2)
    bands = before.models[2][0].bands
    loudest = int(of_high.energies(bands).argmax())
    moved = Component("high", components.signature(of_high.spectra[loudest], bands))
    assert components.most_like(of_high, moved.spectrum_db, bands) == loudest
    sources = [replace(trio.sources[0], components=(moved,)), *trio.sources[1:]]
    change = separated(trio.samples, sources, method="gem", iterations=20).audio - np.array(
        before.audio
    )
    assert sdr(change[0], -change[2]) > 80
    assert 0.05 < (change[0] ** 2).sum() / (trio.stems[2] ** 2).sum() < 0.8
    assert not change[1].any()


def test_combs_peak_on_their_partials():
    bands = pooled(Stft(8192, 2, RATE), 0)
    for pattern, tenth in (
        (Harmonic(200, 200, 10), 2000),
        (Inharmonic(200, 200, 10, stiffness=1e-3), 2097),
    ):
        comb = patterns.harmonic_bank(pattern, bands)[0].sum(axis=0) * bands.frequencies**2
        near = np.abs(bands.frequencies - 2050) < 100
        assert bands.frequencies[near][comb[near].argmax()] == pytest.approx(tenth, abs=3)


def test_a_dictionary_keeps_its_pitch_at_another_rate():
    model = find_learned(Dictionary(name="bass"))
    peaks = []
    for rate in (8000, 44100, 192000):
        bands = pooled(Stft.lasting(0.093, rate), 0.018)
        peaks.append(bands.frequencies[patterns.learned_spectra(model, bands).argmax(axis=1)])
    assert np.median(np.abs(np.diff(peaks, axis=0))) < 8
    assert np.median(peaks) < 250
