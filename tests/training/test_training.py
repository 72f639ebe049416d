"""The whole path, on a tiny corpus: mix, train, stop and go on, validate, export and run."""

import json
from itertools import islice

import numpy as np
import pytest

torch = pytest.importorskip("torch")
# ruff: noqa: E402

from scripts.training import speech_examples, validate
from scripts.training.batches import Batch, Mixtures, batches
from scripts.training.corpus.banks import HOP, LENGTH, RATE, Clip, Corpus, write_bank
from scripts.training.draws import Draws
from scripts.training.export import check_parity, export, load_weights, trial_inputs
from scripts.training.guided import Guided
from scripts.training.mixing.band import Band
from scripts.training.mixing.songs import DRUMS
from scripts.training.strokes import Painter
from scripts.training.tasks import TASKS
from scripts.training.train import Trainer, parse
from tests.sounds import hits, sdr, tune
from unweave.networks import inputs, prediction, regression
from unweave.networks.embedding import Embedding, describe
from unweave.networks.features import DIRECTION, feature_bands
from unweave.networks.grid import grid_of
from unweave.networks.melody import step_of
from unweave.networks.speech_cues import speech_bands, speech_cues
from unweave.networks.weighing import weigh
from unweave.project import Position
from unweave.runtime.app_folders import shipped_path

pytestmark = pytest.mark.usefixtures("one_core")
VOICES_HZ = {"voice": 233, "speech": 120, "recorded speech": 180, "effects": 880}
KEYS = {"sampled bass": 33, "sampled guitar": 52, "sampled keys": 60, "sampled lines": 64}


def note(key):
    time = np.arange(RATE) / RATE
    hertz = 440 * 2 ** ((key - 69) / 12)
    return sum(np.sin(2 * np.pi * n * hertz * time) / n**2 for n in range(1, 9)) * (1 - time)


def stereo(mono):
    return np.stack([mono, np.roll(mono, 9)], axis=1)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    torch.set_num_threads(1)
    folder = tmp_path_factory.mktemp("corpus")
    noise = np.random.default_rng(0).normal(size=2 * RATE)
    banks = {name: [Clip(tune(8, hz, 1, RATE), np.full(800, hz))] for name, hz in VOICES_HZ.items()}
    banks |= {name: [Clip(note(key), name=f"a/{key}")] for name, key in KEYS.items()}
    banks |= {name: [Clip(noise[:4000] * np.linspace(1, 0, 4000), name="a/0")] for name in DRUMS}
    banks |= {name: [Clip(hits(8, 2, RATE))] for name in ("everyday", "objects")}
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
        assert sdr(sound, clip.level * clip.samples[: len(sound), 0]) > 15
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


def batch_of(task, corpus, size):
    return Mixtures(TASKS[task].batch, Corpus(corpus / "training"), seed=0, size=size)[0]


@pytest.mark.parametrize("task", TASKS)
def test_a_step_lowers_the_loss(corpus, task):
    batch, networks = batch_of(task, corpus, 1 if task == "evidence" else 2), shipped(task)
    before = TASKS[task].loss(networks, batch, torch.float32)
    before.backward()
    torch.nn.utils.clip_grad_norm_(networks.parameters(), 1)
    torch.optim.SGD(networks.parameters(), lr=0.001).step()
    with torch.no_grad():
        assert TASKS[task].loss(networks, batch, torch.float32) < before


def test_training_gives_the_shares_that_the_product_would(corpus):
    batch = batch_of("evidence", corpus, 2)
    bands = feature_bands(batch.sample_rate)
    given = inputs.NetworkInputs(3, bands, np.arange(160))
    given.kinds = ["voice", "any", "any"]
    given.positions = [None, Position(0.3), None]
    given.pitches = [np.repeat([220.0, 0], 80), None, None]
    given.silence[2, 20:50] = given.hints[1, 30:90, 10:70] = given.fixes[0, 80:120, 60:100] = 1
    given.hints[2, 100:140, 90:130] = given.fixes[2, 10:14, 4:20] = -1
    said = {name: values[1, 0].numpy() for name, values in batch.tensors.items() if values.ndim > 2}
    for name in ("is_source", "class_weights", "direction", "silence"):
        said[name][:] = 0
    said["is_source"][:3] = 1
    said["class_weights"][:, :3] = inputs.class_weights(given.kinds)
    said["direction"][1, : len(bands)] = inputs.direction_of(given.positions[1], bands)
    said["pitch"][:] = -1
    said["pitch"][0, :160] = step_of(given.pitches[0])
    said["silence"][:3, :160] = given.silence
    batch.tensors["unmarked_weight"][:] = regression.UNMARKED_WEIGHT
    features = batch.tensors["features"][1, :, :160].float().numpy()
    marks = torch.zeros(2, 2, 5, *features.shape[:2])
    marks[:, 1, :3, : len(bands)] = torch.tensor(np.stack([given.hints, given.fixes]))
    with torch.no_grad():
        guided = Guided(shipped("evidence"), batch, torch.float32)
        trained_on = guided.shares(*marks)[0, 1, :, : len(bands)].numpy()

    grid = grid_of(bands)
    outputs = (np.moveaxis(x, 0, 2) for x in describe(np.moveaxis(features, 2, 0), grid))
    embedding = Embedding(*outputs, features[..., DIRECTION], inputs.loudness(features))
    learned = prediction.LearnedMarks.of(embedding, embedding.gram(), given.hints, given.fixes)
    given.is_marked, given.cells = learned.is_marked, learned.cells
    given.marked_classes = learned.classes
    given.regression = regression.weights(learned.gram, learned.moment, grid)
    heard = weigh(prediction._cues(embedding, given), grid)[:, : len(bands)]
    np.testing.assert_allclose(trained_on[:3], heard, atol=0.01)
    assert not trained_on[3:].any()


def test_training_shows_the_speech_network_the_cues_that_the_product_would():
    bands = speech_bands(22400)
    spectrum = bands.stft.analyse((tune(1, 220, 1, 22400) + hits(1, 2, 22400))[:, None])
    bins = speech_examples._bins_at(22400, torch.device("cpu"))
    [trained_on] = speech_examples._cues(torch.tensor(spectrum), bins)
    np.testing.assert_allclose(trained_on, speech_cues(spectrum, bands), atol=2e-3)


def test_a_user_boxes_a_source_where_it_is_and_fixes_what_is_wrong():
    hertz = torch.tensor(feature_bands(16000).frequencies, dtype=torch.float32)
    true = torch.zeros(16, 2, len(hertz), 160)
    true[:, 0, 40:120, 30:110] = 1
    true[:, 1] = 1 - true[:, 0]
    painter = Painter(hertz, torch.ones_like(true[:, 0]), Draws(0, true.device))
    first, three = torch.zeros(16, 2), torch.full((16, 2), 3)
    hints = painter.hints(true, 3).painted(first, three, true.shape[2:])
    assert ((hints * true).sum((0, 2, 3)) > 0.7 * hints.sum((0, 2, 3))).all()

    heard = torch.stack([torch.zeros_like(true[:, 0]), torch.ones_like(true[:, 0])], 1)
    may_say = torch.tensor([[1.0, 0], [0, 0]]).expand(16, 2, 2)
    fixes = painter.fixes(heard, true, may_say, 3).painted(first, three, true.shape[2:])
    assert (fixes * true)[:, 0].sum() > 0.7 * fixes.abs().sum() > 0


def test_a_band_plays_the_pitches_that_it_gives_and_other_notes_in_each_section(corpus):
    band = Band(Corpus(corpus / "training"), np.random.default_rng(0), np.zeros((2, 1)))
    samples, pitch = band.play("tenor")
    frames = [
        n for n in range(0, len(pitch) - 12, 5) if pitch[n] and np.ptp(pitch[n : n + 12]) == 0
    ]
    pieces = np.stack([samples[(n + 2) * HOP : (n + 8) * HOP, 0] for n in frames])
    heard_hz = np.abs(np.fft.rfft(pieces * np.hanning(6 * HOP), RATE)).argmax(axis=1)
    assert np.mean(np.abs(heard_hz / pitch[frames] - 1) < 0.025) > 0.8
    assert not np.allclose(*np.split(pitch, 2))


def test_the_labels_of_notes_lie_on_their_fundamentals(corpus):
    batch = batch_of("notes", corpus, 8)
    levels, targets = batch.tensors["levels"][:, 0, :216], batch.tensors["targets"][:, :3]
    is_labelled = targets.transpose(1, 2).flatten(1, 2) > 0.7
    beside = [levels.roll(shift, 1)[is_labelled].mean() for shift in (-2, -1, 0, 1, 2)]
    assert np.argmax(beside) == 2
    assert beside[2] > levels.mean() + 0.5


def numbered(corpus, random, size, uses):
    return Batch({"number": torch.tensor([random.random()])}, seconds=1)


def test_each_batch_is_used_so_many_times_and_a_stream_can_start_at_any_step():
    def steps(first, count):
        stream = batches(Mixtures(numbered, None, 0, 1, uses=3), first, 0, torch.device("cpu"))
        return [(each.tensors["number"].item(), each.use) for each in islice(stream, count)]

    whole = steps(0, 300)
    assert steps(200, 100) == whole[200:]
    assert [use for number, use in whole if number == whole[150][0]] == [0, 1, 2]


def test_threads_that_share_a_batch_find_its_whole_gradient(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("scripts.training.train.cores", lambda: 2)
    trainer = Trainer(parse(["sound", str(corpus), str(tmp_path), "--batch=3", "--device=cpu"]))
    batch, networks = batch_of("sound", corpus, 3), shipped("sound")
    loss = TASKS["sound"].loss(networks, batch, torch.float32)
    loss.backward()
    torch.nn.utils.clip_grad_norm_(networks.parameters(), 10)
    assert trainer.find_gradient(batch, torch.float32) == pytest.approx(loss.item(), abs=1e-4)
    for ours, whole in zip(trainer.networks.parameters(), networks.parameters(), strict=True):
        torch.testing.assert_close(ours.grad, whole.grad, rtol=1e-3, atol=1e-3)


def test_a_mask_that_has_closed_is_pulled_open(corpus):
    networks = shipped("sound")
    last = networks["sound"].share
    torch.nn.init.zeros_(last.weight)
    torch.nn.init.constant_(last.bias, -15)
    TASKS["sound"].loss(networks, batch_of("sound", corpus, 2), torch.float32).backward()
    assert last.bias.grad < -0.01


def test_a_dead_layer_is_named(corpus, tmp_path):
    run = trainer("sound", corpus, tmp_path, "--from-scratch")
    torch.nn.init.constant_(run.networks.sound.up_half.bias, -100)
    run.find_gradient(batch_of("sound", corpus, 4), torch.float32)
    assert "sound.up_half" in run.dead_layers()
    assert "sound.first" not in run.dead_layers()


def test_a_run_by_the_clock_ends_on_time_with_networks_but_no_validation(corpus, tmp_path):
    run = trainer("noise", corpus, tmp_path, "--minutes=0.02", "--by-the-clock", "--cases=0")
    run.train()
    assert 0 < run.progress.step < 1000
    assert (tmp_path / "latest/noise.onnx").exists()
    assert not (tmp_path / "best").exists()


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
