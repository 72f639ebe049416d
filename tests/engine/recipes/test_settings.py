"""Every setting acts, or is refused or warned of. Without the evidence, no network runs."""

import copy
import warnings
from functools import cache

import msgspec
import numpy as np
import pytest
import soundfile

from tests.sounds import assert_adds_up, hits, placed, sdr, tune
from unweave import Source, UnweaveError, separate_samples
from unweave.networks.embedding import Embedder
from unweave.project.model import Model
from unweave.project.settings import Settings

pytestmark = pytest.mark.usefixtures("one_core")
RATE = 8000
METHODS = ("auto", "projet", "gem", "fshmm", "convolutive")
TRUTH = np.array([placed(tune(2.2, 220, 1, RATE), -0.6), placed(hits(2.2, 2, RATE), 0.6)])
MIXTURE = TRUTH.sum(axis=0)
SOURCES = [{"name": "a", "position": {"pan": -0.6}}, {"name": "b", "position": {"pan": 0.6}}]
NMF = {"W": {}, "G": {}}
HARMONIC = {"W": {"adapt": "fixed", "patterns": [{"type": "harmonic"}]}, "U": {}, "G": {}}

# A value for each key that is not its default.
SETTINGS = {
    "iterations": 2,
    "seed": 1,
    "window_ms": 32,
    "window_samples": 200,
    "overlap": 8,
    "evidence": False,
    "start": "random",
    "time": [0, 1],
    "representation": "erb-bank",
    "tolerance": 1,
    "annealing": False,
    "block_s": 2,
    "sharing.size": 3,
    "sharing.sparsity": 9,
    "gem.weighted": False,
    "gem.first_noise": 0.5,
    "gem.last_noise": 0.01,
    "gem.noise_steps": "linear",
    "gem.averaged_frames": 1,
    "vem.components": 2,
    "vem.inner_steps": 1,
    "projet.update": "cauchy",
    "projet.alpha": 2,
    "projet.beta": 0,
    "projet.components": 2,
    "projet.spread": "joint",
    "projet.max_delay_ms": 1,
    "fshmm.algorithm": "em",
    "fshmm.evidence": False,
    "reverb_s": 0.02,
    "pair": [2, 1],
    "channels.delay_ms": 1,
    "channels.inverted": True,
    "channels.gain_db": 6,
    "channels.dead": "left",
    "channels.mid_side": True,
    "space": "room",
    "first_guess": "missing.onnx",
    "further_guesses": ["missing.onnx"],
    "combine": "best",
    "refine_stems": True,
}
FACTOR = {"adapt": "fixed", "size": 3, "sparsity": 5, "continuity": 5, "states": "hmm"}
MODEL = {
    "shared": True,
    "spatial.type": "directions",
    "spatial.rank": 2,
    "spatial.adapt": "fixed",
    "spatial.pull": 5,
    "spatial.spacing_m": 0.1,
    **{
        f"{part}.{letter}.{key}": value
        for part in ("excitation", "filter")
        for letter in "WUGH"
        for key, value in (
            FACTOR | {"patterns": [{"type": "block" if letter == "H" else "smooth"}]}
        ).items()
    },
}


def keys_of(info):
    """The dotted keys of a type's leaves."""
    members = getattr(info, "types", [info])
    fields = [field for member in members for field in getattr(member, "fields", ())]
    return {
        ".".join(filter(None, (field.name, inner)))
        for field in fields
        for inner in keys_of(field.type) or [""]
    }


def with_key(data, key, value):
    data = copy.deepcopy(data)
    *outer, last = key.split(".")
    inner = data
    for name in outer:
        inner = inner.setdefault(name, {})
    inner[last] = value
    return data


def outcome(settings, first=None, mixture=MIXTURE):
    """The stems, and the warnings as one text. ``first`` is added to the first source."""
    sources = [SOURCES[0] | (first or {}), SOURCES[1]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stems = separate_samples(mixture, RATE, sources, settings=settings).stems
    stems = np.array(list(stems.values()))
    assert_adds_up(stems, mixture)
    return stems, " ".join(str(warning.message) for warning in caught)


def quick(method):
    if method == "convolutive":
        return {"method": method, "iterations": 1, "reverb_s": 0.01}
    return {"method": method, "iterations": 4}


@cache
def usual(method):
    stems, notes = outcome(quick(method))
    assert not notes
    return stems


def assert_acts_or_is_named(key, before, after):
    try:
        stems, notes = after()
    except UnweaveError as error:
        stems, notes = None, str(error)
    if stems is None:
        assert key.split(".")[-1] in notes or "missing.onnx" in notes
    else:
        assert np.array_equal(stems, before) == (key.split(".")[0] in notes), notes


def test_the_tables_have_every_key():
    assert keys_of(msgspec.inspect.type_info(Settings)) == {*SETTINGS, "method"}
    assert keys_of(msgspec.inspect.type_info(Model)) == set(MODEL)
    guides = {"position", "silent", "marks", "examples", "pitch", "score", "reference", "response"}
    guides |= {"notes", "channel"}
    after_the_fit = {"name", "stem", "part_of", "left_out", "isolation", "colour", "mix"}
    after_the_fit |= {"reduction_db", "dereverb", "debleed"}
    of_a_method = {"kind", "model", "fshmm", "mdct_ms", "components"}
    assert set(Source.__struct_fields__) == guides | after_the_fit | of_a_method


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("key", SETTINGS)
def test_each_setting(method, key):
    settings = with_key(quick(method), key, SETTINGS[key])
    if method == "projet" and key in ("seed", "evidence"):
        # Informed PROJET on positions alone has no evidence to switch off.
        marked = {"marks": [{"shape": "time", "time": [0, 1]}]}
        before, _ = outcome(quick(method), marked)
        assert not np.array_equal(outcome(settings, marked)[0], before)
    elif key == "tolerance" and method in ("auto", "gem", "convolutive"):
        strict = quick(method) | {key: 1e-12}
        assert not np.array_equal(outcome(strict)[0], outcome(strict | {key: 1})[0])
    else:
        assert_acts_or_is_named(key, usual(method), lambda: outcome(settings))


def test_a_seed_that_projet_has_no_use_for_is_named():
    settings = quick("projet") | {"projet": {"spread": "given"}}
    before, _ = outcome(settings)
    assert_acts_or_is_named("seed", before, lambda: outcome(settings | {"seed": 5}))


@pytest.mark.parametrize("key", MODEL)
def test_each_key_of_a_model(key):
    part, *others = key.split(".")
    model = {part: NMF | {others[0]: {}}} if part in ("excitation", "filter") else {}
    before, _ = outcome(quick("gem"), {"model": model})
    changed = {"model": with_key(model, key, MODEL[key])}
    assert_acts_or_is_named(f"model.{key}", before, lambda: outcome(quick("gem"), changed))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("key", "value"),
    [("model.excitation", {"W": {"size": 2}, "G": {}}), ("fshmm.states", 3), ("mdct_ms", 32)],
)
def test_each_key_of_a_source_that_one_method_reads(method, key, value):
    first = with_key({}, key, value)
    assert_acts_or_is_named(key, usual(method), lambda: outcome(quick(method), first))


@pytest.mark.parametrize(
    ("method", "settings", "first", "words"),
    [
        ("fshmm", {}, {"kind": "speech", "fshmm": {"states": 4}}, "fshmm.states was not used"),
        ("fshmm", {}, {"kind": "speech", "fshmm": {"components": 4}}, "fshmm.components was not"),
        ("projet", {"pair": [2, 1], "projet": {"spread": "blind"}}, {}, "projet.spread was not"),
        ("gem", {}, {"model": {"spatial": {"type": "directions", "pull": 1}}}, "spatial.pull was"),
        ("gem", {}, {"model": {"shared": True, "excitation": NMF}}, "model.excitation was not"),
        ("gem", {}, {"model": {"excitation": HARMONIC | {"U": {"size": 3}}}}, "U.size was not"),
        ("gem", {"window_ms": 40}, {}, "rounded to 48, which is 384 samples"),
        ("gem", {"evidence": False}, {"marks": [{"shape": "time", "time": [0, 1]}]}, "marks was"),
    ],
)
def test_a_setting_that_another_makes_void_is_named(method, settings, first, words):
    assert words in outcome(quick(method) | settings, first)[1]


def test_an_adaptive_response_is_for_the_time_domain_method(tmp_path):
    soundfile.write(tmp_path / "r.wav", placed(np.eye(64)[0], -0.6), RATE)
    response = {"audio": str(tmp_path / "r.wav"), "adaptive": True}
    assert "response.adaptive was not used" in outcome(quick("gem"), {"response": response})[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("channels", [1, 2])
def test_without_the_evidence_no_network_runs_and_hints_change_nothing(
    method, channels, monkeypatch
):
    def refuse(*_):
        raise AssertionError("the network ran")

    monkeypatch.setattr(Embedder, "cached", refuse)
    mixture = MIXTURE if method == "projet" else MIXTURE[:, :channels]
    settings = quick(method) | {"evidence": False}
    first = {"examples": [{"time": [0.3, 0.6]}], "silent": [[2, 2.2]]}
    results = [
        outcome(settings, first | {"marks": [{"shape": "time", "time": time}]}, mixture)[0]
        for time in ([0, 1], [1, 2])
    ]
    np.testing.assert_array_equal(*results)
    assert not results[0][0, round(2.05 * RATE) :].any()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "gem", "representation": "erb-bank"},
        {"method": "gem", "gem": {"averaged_frames": 1}},
        {"method": "gem", "evidence": False, "representation": "stft", "window_samples": 200},
        {"method": "projet", "projet": {"spread": "joint"}, "iterations": 100},
    ],
    ids=str,
)
def test_the_papers_set_ups_separate(settings):
    stems, _ = outcome({"iterations": 10} | settings)
    assert max(sdr(TRUTH, stems), sdr(TRUTH, stems[::-1])) > 15
