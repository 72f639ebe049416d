"""The whole path, on a tiny corpus: mix, train, stop and go on, validate, export and run."""

import json

import numpy as np
import pytest

torch = pytest.importorskip("torch")
# ruff: noqa: E402

from scripts.training import validate
from scripts.training.batches import Mixtures, Position, batches
from scripts.training.corpus.banks import HOP, LENGTH, RATE, Clip, Corpus, write_bank
from scripts.training.export import check_parity, export, load_weights, trial_inputs
from scripts.training.tasks import TASKS
from scripts.training.train import Trainer, parse
from tests.sounds import hits, sdr, tune
from unweave.runtime.app_folders import shipped_path

pytestmark = pytest.mark.usefixtures("one_core")
LOW_HZ = {"bass": 55, "low": 110, "tenor": 165, "guitar": 196, "keys": 262, "alto": 330}
LOW_HZ |= {
    "soprano": 440,
    "lead": 523,
    "voice": 233,
    "speech": 120,
    "recorded speech": 180,
    "effects": 880,
}


def stereo(mono):
    return np.stack([mono, np.roll(mono, 9)], axis=1)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    torch.set_num_threads(1)
    folder = tmp_path_factory.mktemp("corpus")
    noise = np.random.default_rng(0).normal(size=2 * RATE)
    banks = {name: [Clip(tune(8, hz, 1, RATE), np.full(800, hz))] for name, hz in LOW_HZ.items()}
    banks |= {name: [Clip(hits(8, 2, RATE))] for name in ("drums", "everyday", "objects")}
    parts = {"guitar": tune(18, 150, 3, RATE), "backing": hits(18, 4, RATE)}
    banks |= {
        "steady": [Clip(noise)],
        "backing": [Clip(stereo(tune(9, 98, 5, RATE)))],
        "rooms": [Clip(stereo(noise[:9000] * np.exp(-np.arange(9000) / 1500)))],
        "record one": [Clip(stereo(sound), name=name) for name, sound in parts.items()],
    }
    for name, clips in banks.items():
        write_bank(folder / "training", name, clips)
    Corpus(folder / "training")
    (folder / "validation").symlink_to(folder / "training")
    return folder


def trainer(task, corpus, run, *options):
    options = ["--workers=0", "--device=cpu", "--cases=1", *options]
    return Trainer(parse([task, str(corpus), str(run), *options]))


def shipped(task):
    networks = torch.nn.ModuleDict({name: make() for name, make in TASKS[task].networks.items()})
    for name, network in networks.items():
        assert load_weights(network, shipped_path(f"networks/{name}.onnx")) == []
    return networks


def test_a_bank_gives_back_its_clips_in_line_with_their_pitches(tmp_path):
    sounds = [tune(1.3, 220, 1, RATE), np.zeros(RATE), 50 * tune(2, 330, 2, RATE)]
    write_bank(tmp_path, "a", [Clip(x, np.arange(130.0), str(n)) for n, x in enumerate(sounds)])
    clips = Corpus(tmp_path).clips("a")
    assert [clip.name for clip in clips] == ["0", "2"]
    for clip, sound in zip(clips, sounds[::2], strict=True):
        stored = clip.samples[: len(sound), 0].astype(np.float32)
        assert sdr(sound / sound.std(), stored / stored.std()) > 15
        assert (clip.pitch[129], len(clip.pitch) * HOP) == (129, len(clip.samples))
    assert (tmp_path / "a.opus").stat().st_size < LENGTH / 10


@pytest.mark.parametrize("task", TASKS)
def test_the_shipped_files_are_the_models_as_they_are_defined(task):
    for name, network in shipped(task).items():
        inputs = trial_inputs(name, network, 22050, frames=24, sources=5)
        check_parity(network, inputs, shipped_path(f"networks/{name}.onnx"))
        with torch.no_grad():
            network.first.bias += 0.1
        with pytest.raises(AssertionError):
            check_parity(network, inputs, shipped_path(f"networks/{name}.onnx"))


@pytest.mark.parametrize("task", TASKS)
def test_a_batch_has_the_mean_loss_of_its_examples_and_a_step_lowers_it(corpus, task):
    mixtures = Mixtures(TASKS[task], Corpus(corpus / "training"), seed=0)
    networks = shipped(task)

    def loss(examples=slice(None)):
        batch = next(batches(mixtures, Position(), size=2, workers=0))
        return TASKS[task].loss(networks, batch[examples], torch.float32)

    with torch.no_grad():
        mean = (loss(slice(0, 1)) + loss(slice(1, 2))) / 2
    before = loss()
    assert before.item() == pytest.approx(mean.item(), abs=1e-3)
    before.backward()
    torch.nn.utils.clip_grad_norm_(networks.parameters(), 1)
    torch.optim.SGD(networks.parameters(), lr=0.003).step()
    assert loss() < before


def test_threads_that_share_a_batch_find_its_whole_gradient(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("scripts.training.train.cores", lambda: 2)
    trainer = Trainer(parse(["sound", str(corpus), str(tmp_path), "--batch=3", "--device=cpu"]))
    mixtures = Mixtures(TASKS["sound"], Corpus(corpus / "training"), seed=0)
    batch = next(batches(mixtures, Position(), size=3, workers=0))
    networks = shipped("sound")
    loss = TASKS["sound"].loss(networks, batch, torch.float32)
    loss.backward()
    assert trainer.find_gradient(batch, torch.float32) == pytest.approx(loss.item(), abs=1e-4)
    for ours, whole in zip(trainer.networks.parameters(), networks.parameters(), strict=True):
        torch.testing.assert_close(ours.grad, whole.grad, rtol=1e-3, atol=1e-3)


def test_a_mask_that_has_closed_is_pulled_open(corpus):
    mixtures = Mixtures(TASKS["sound"], Corpus(corpus / "training"), seed=0)
    networks = shipped("sound")
    last = networks["sound"].share
    torch.nn.init.zeros_(last.weight)
    torch.nn.init.constant_(last.bias, -15)
    batch = next(batches(mixtures, Position(), size=2, workers=0))
    TASKS["sound"].loss(networks, batch, torch.float32).backward()
    assert last.bias.grad < -0.01


def test_a_run_that_is_stopped_ends_as_one_that_is_not(corpus, tmp_path):
    options = ("--steps=5", "--batch=2", "--from-scratch")
    whole = trainer("noise", corpus, tmp_path / "whole", *options)
    first = whole.networks.noise.first.weight.clone()
    whole.train()
    trainer("noise", corpus, tmp_path / "parts", *options, "--minutes=0").train()
    resumed = trainer("noise", corpus, tmp_path / "parts", *options)
    assert resumed.progress.step == 1
    resumed.train()
    torch.testing.assert_close(resumed.networks.state_dict(), whole.networks.state_dict())
    assert not torch.equal(whole.networks.noise.first.weight, first)
    with pytest.raises(SystemExit, match="was begun with"):
        trainer("noise", corpus, tmp_path / "parts", *options, "--seed=1")


def test_the_best_networks_are_kept_and_the_product_runs_them(corpus, tmp_path):
    run = trainer("noise", corpus, tmp_path, "--steps=1", "--batch=1", "--minutes=0")
    validation = Corpus(corpus / "validation")
    run.validate()
    with torch.no_grad():
        run.networks.noise.share.bias -= 20
    run.train()
    best, latest = (
        validate.scores("noise", validation, 1, tmp_path / n) for n in ("best", "latest")
    )
    assert best == validate.scores("noise", validation, 1)
    assert best["mean"] > latest["mean"] + 1
    assert json.loads((tmp_path / "best/noise.json").read_text())["validation"] == best


@pytest.mark.parametrize("row", ["band/lone", "mono ensemble/pitch"])
def test_new_networks_for_the_evidence_run_in_the_product(corpus, tmp_path, monkeypatch, row):
    [case] = validate.cases("evidence", row, Corpus(corpus / "validation"), 1)
    with_the_shipped = case.score(iterations=2)
    torch.manual_seed(0)
    export(
        torch.nn.ModuleDict({n: make() for n, make in TASKS["evidence"].networks.items()}),
        tmp_path,
        {},
    )
    monkeypatch.setenv("UNWEAVE_NETWORKS", str(tmp_path))
    assert -20 < case.score(iterations=2) != with_the_shipped
