import numpy as np
import pytest
from msgspec.structs import replace

import unweave
from tests.sounds import RATE, Trio, assert_adds_up, sdr, separated
from unweave import Position, Source

METHODS = ["auto", "projet", "gem"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("delays", [(0, 0, 0), (-4, 0, 9)])
def test_placed_sources_come_apart(method, delays):
    trio = Trio(delays=delays)
    result = separated(trio.samples, trio.sources, method=method)
    assert_adds_up(result.audio, trio.samples)
    assert trio.scores(result.audio).min() > (12 if method == "projet" else 18)


@pytest.mark.parametrize("method", METHODS)
def test_a_sloppy_hint_and_a_source_for_the_rest(trio, method):
    result = separated(trio.samples, [Source(name="high", position=Position(0.64))], method=method)
    assert list(result.stems()) == ["high", "rest"]
    assert sdr(trio.stems[2], result.audio[0]) > 12


@pytest.mark.parametrize("method", METHODS)
def test_positions_refer_to_the_chosen_pair_of_many_channels(trio, method):
    stems = np.concatenate(
        [0.5 * trio.stems[..., :1], trio.stems[..., ::-1], trio.stems.mean(2)[..., None]], 2
    )
    result = separated(stems.sum(axis=0), trio.sources, method=method, pair=(3, 2), iterations=15)
    assert_adds_up(result.audio, stems.sum(axis=0))
    assert min(map(sdr, stems, result.audio)) > 10


def test_blocks_join_without_seams():
    trio = Trio(seconds=9)
    result = separated(trio.samples, trio.sources, block_s=3, iterations=10)
    stems = np.array(result.audio)
    assert_adds_up(stems, trio.samples)
    for join in (3 * RATE, 6 * RATE):
        near = slice(join - RATE // 4, join + RATE // 4)
        assert min(map(sdr, trio.stems[:, near], stems[:, near])) > 15


def test_the_library_depends_only_on_the_project_and_the_seed(trio, monkeypatch):
    shares = []
    first = unweave.separate(trio.project, iterations=4, progress=shares.append)
    monkeypatch.setattr("unweave.runtime.threads.cores", lambda: 1)
    again, other = (unweave.separate(trio.project, iterations=4, seed=seed) for seed in (0, 1))
    assert (list(first.stems), first.sample_rate) == (trio.names, RATE)
    np.testing.assert_array_equal(first.stems["low"], again.stems["low"])
    assert not np.array_equal(first.stems["low"], other.stems["low"])
    assert np.diff(shares).min() > -1e-9
    assert shares[-1] == pytest.approx(1)


def test_merged_sources_are_one_stem(trio):
    sources = [
        replace(source, stem=None if source.name == "hits" else "tunes") for source in trio.sources
    ]
    stems = separated(trio.samples, sources, iterations=10).stems()
    assert list(stems) == ["tunes", "hits"]
    assert sdr(trio.stems[0] + trio.stems[2], stems["tunes"]) > 18


def test_the_public_names_stay():
    promised = {
        "Position",
        "Project",
        "Result",
        "Source",
        "UnweaveError",
        "UnweaveWarning",
        "evaluate",
        "separate_samples",
        "load",
        "save",
        "separate",
        *("fit_gem", "fit_projet", "fit_fshmm", "fit_vem", "Fit", "Iteration", "stft"),
        *("GemFactors", "GemSource", "ProjetSource", "FshmmSource", "VemSource"),
        *("LearnedModel", "train_model", "save_model", "load_model"),
    }
    assert promised <= set(unweave.__all__) <= set(dir(unweave))
