"""A separator over a whole recording, through real onnxruntime."""

import threading

import numpy as np
import pytest
from onnx import helper

from tests import separators
from tests.separators import MODEL_RATE, PIECE, hybrid_model, waveform_model, write_card
from tests.sounds import sdr
from unweave import UnweaveError
from unweave.audio.recording import Recording
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache
from unweave.separator import hybrid, processors, running, session, worker
from unweave.separator.cards import install_path
from unweave.separator.guess import ModelGuess
from unweave.separator.opening import check_separator, open_separator


def tones(rate, channels=2, seconds=4):
    """``(2, frames, channels)``: one below the tiny models' cut and one above, different in each
    channel."""
    time = np.arange(round(rate * seconds))[:, None] / rate
    hertz = np.array([110, 1500])[:, None, None] + 13 * np.arange(channels)
    return (0.3 * np.sin(np.pi * time / seconds) * np.sin(2 * np.pi * hertz * time)).astype("f4")


def guess_at(model, samples, rate=MODEL_RATE):
    cache = WorkCache()
    separator = run_to_end(open_separator(str(model), cache))
    return ModelGuess(separator, Recording(samples, rate), (0, 1), cache)


def stems_of(model, samples, rate=MODEL_RATE):
    return run_to_end(guess_at(model, samples, rate).stems(slice(0, len(samples))))


@pytest.mark.parametrize(
    ("build", "rate", "channels", "seconds"),
    [
        (waveform_model, MODEL_RATE, 2, 4),
        (hybrid_model, MODEL_RATE, 2, 4),
        (hybrid_model, 8000, 1, 4),
        (waveform_model, 96000, 2, 2),
        (waveform_model, 16000, 5, 0.5),
        (lambda path: waveform_model(path, channels=1), 48000, 2, 2),
    ],
)
def test_both_forms_at_any_rate_and_with_any_channels(tmp_path, build, rate, channels, seconds):
    truth = tones(rate, channels, seconds)
    stems = stems_of(build(tmp_path / "m.onnx"), truth.sum(axis=0), rate)
    assert min(map(sdr, truth, stems)) > 35


@pytest.mark.parametrize("level", [1e-9, 1e6])
def test_any_level_keeps_its_precision(tiny_model, level):
    truth = tones(MODEL_RATE) * np.float32(level)
    assert min(map(sdr, truth, stems_of(tiny_model, truth.sum(axis=0)))) > 35


def test_the_spectrogram_is_that_of_htdemucs():
    size, hop = 64, 16
    samples = np.random.default_rng(0).normal(size=(2, 203)).astype(np.float32)
    mirrored = np.pad(samples, ((0, 0), (24, 24 + 13 * hop - 203)), "reflect")
    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)
    basis = np.exp(-2j * np.pi * np.outer(np.arange(32), np.arange(size)) / size) / np.sqrt(size)
    left, right = (
        np.stack([basis @ (window * row[n * hop : n * hop + size]) for n in range(13)], axis=1)
        for row in mirrored
    )
    expected = [left.real, left.imag, right.real, right.imag]
    np.testing.assert_allclose(hybrid.planes_of(samples, 32), expected, atol=1e-5)


@pytest.mark.parametrize(("stems", "last"), [(4, "vocals"), (6, "piano")])
def test_htdemucs_is_known_by_its_shapes(tmp_path, stems, last):
    samples = tones(44100, seconds=0.2).sum(axis=0)
    guess = guess_at(separators.shaped_like_htdemucs(tmp_path / "m.onnx", stems), samples, 44100)
    assert guess.outputs[-1].name == last
    assert sdr(stems * samples, run_to_end(guess.stems(slice(0, len(samples))))[-1]) > 55


def test_it_runs_once_and_only_where_it_is_needed(tiny_model, model_runs):
    samples = tones(MODEL_RATE, seconds=6).sum(axis=0)
    late = slice(len(samples) - 4000, len(samples))
    first = run_to_end(guess_at(tiny_model, samples).stems(late))
    assert len(model_runs) == 1
    whole = stems_of(tiny_model, samples)
    assert len(model_runs) == 6
    np.testing.assert_array_equal(whole[:, late], first)

    moved = write_card(tiny_model.rename(tiny_model.with_name("moved.onnx")))
    np.testing.assert_array_equal(stems_of(moved, samples), whole)
    assert len(model_runs) == 6
    assert sdr(whole, stems_of(waveform_model(moved, cut_hz=3000), samples)) < 10


def test_a_damaged_or_blocked_cache_changes_nothing(tiny_model, home, model_runs):
    samples = tones(MODEL_RATE, seconds=1).sum(axis=0)
    expected = stems_of(tiny_model, samples)
    [kept] = (home / "cache/guesses").iterdir()
    kept.write_bytes(kept.read_bytes()[:500])
    np.testing.assert_array_equal(stems_of(tiny_model, samples), expected)

    kept.unlink()
    kept.parent.rmdir()
    kept.parent.touch()
    guess = guess_at(tiny_model, samples)
    for _ in range(2):
        np.testing.assert_array_equal(run_to_end(guess.stems(slice(0, len(samples)))), expected)
    assert len(model_runs) == 3


def test_silence_needs_no_model(tiny_model, model_runs):
    assert not stems_of(tiny_model, np.zeros((50_000, 2), np.float32)).any()
    assert not model_runs


def interrupted_in_a_piece(model, samples, model_runs):
    steps = guess_at(model, samples).prepare(slice(0, len(samples)))
    while not model_runs:
        next(steps)
    steps.close()


def test_cancelling_stops_the_model_in_the_middle_of_a_piece(
    tmp_path, model_runs, monkeypatch, home
):
    monkeypatch.setattr(running, "GRACE_S", 0)
    samples = tones(MODEL_RATE, seconds=1).sum(axis=0)
    interrupted_in_a_piece(
        waveform_model(tmp_path / "m.onnx", delay_steps=2000), samples, model_runs
    )
    run_to_end(check_separator(str(waveform_model(tmp_path / "next.onnx"))))  # waits for the thread
    assert not (home / "cache/guesses").exists()


def test_the_next_job_takes_over_a_piece_that_has_begun(tiny_model, model_runs, monkeypatch):
    may_end = threading.Event()
    separate = session.Session.separate
    monkeypatch.setattr(running, "GRACE_S", 600)
    monkeypatch.setattr(
        session.Session, "separate", lambda *given: [separate(*given), may_end.wait()][0]
    )
    samples = tones(MODEL_RATE, seconds=1).sum(axis=0)
    guess = guess_at(tiny_model, samples)
    interrupted_in_a_piece(tiny_model, samples, model_runs)
    run_to_end(guess.stems(slice(0, len(samples))), lambda _: may_end.set())
    assert len(model_runs) == 1


def test_the_processor_is_the_fastest_local_one_or_the_one_chosen(monkeypatch):
    def names():
        return [name.removesuffix("ExecutionProvider") for name in processors.providers()]

    available = [f"{name}ExecutionProvider" for name in ("Azure", "CPU", "CoreML", "CUDA")]
    monkeypatch.setattr(onnx_runtime(), "get_available_providers", lambda: available)
    assert names() == ["CUDA", "CPU"]
    processors.choose_processor("coreml")
    assert names() == ["CoreML", "CPU"]
    monkeypatch.setenv("UNWEAVE_PROCESSOR", "cpu")
    assert names() == ["CPU"]
    monkeypatch.setenv("UNWEAVE_PROCESSOR", "abacus")
    with pytest.raises(UnweaveError, match="there are auto, cuda, coreml, cpu"):
        names()


def test_a_model_whose_process_has_died_is_loaded_again(tiny_model, monkeypatch):
    separate = session.Session.separate

    def killed(loaded, *given):
        loaded.process._process.kill()
        return separate(loaded, *given)

    truth = tones(MODEL_RATE, seconds=1)
    with monkeypatch.context() as patch:
        patch.setattr(session.Session, "separate", killed)
        with pytest.raises(UnweaveError, match="its process ended"):
            stems_of(tiny_model, truth.sum(axis=0))
    assert sdr(truth, stems_of(tiny_model, truth.sum(axis=0))) > 35


def test_a_provider_that_fails_gives_way(tiny_model, monkeypatch):
    onnxruntime = onnx_runtime()
    load = onnxruntime.InferenceSession
    tried = []

    def without_a_card(*arguments, providers, **options):
        tried.append(providers[0])
        if providers[0] == "CUDAExecutionProvider":
            raise RuntimeError("no device")
        return load(*arguments, providers=providers, **options)

    both = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    monkeypatch.setattr(onnxruntime, "InferenceSession", without_a_card)
    model = worker.Model(str(tiny_model), list(both), 1)
    mix = tones(MODEL_RATE)[0, :PIECE].T[None]
    assert sdr(mix, model.run({"mix": mix}, onnxruntime.RunOptions())["stems"][:, 0]) > 35
    assert tried == both


def a_classifier(path):
    node = helper.make_node("Relu", ["x"], ["y"])
    separators.save_graph(path, [node], {"x": [1, 10]}, {"y": [1, 10]})


def dividing_by_zero(path):
    node = helper.make_node("Div", ["x", "zero"], ["y"])
    zero = {"zero": np.zeros((1, 2, 1, 1), np.float32)}
    separators.save_graph(path, [node], {"x": [1, 2, PIECE]}, {"y": [1, 2, 2, PIECE]}, zero)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "the model for the first guess: .*no such file"),
        (lambda path: path.write_bytes(b""), "the file is empty"),
        (lambda path: path.write_text("a song"), "not an ONNX model"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "not an ONNX model"),
        (a_classifier, "not a separator"),
        (dividing_by_zero, "not numbers"),
        (lambda path: path.with_suffix(".json").unlink(), r"not HT-Demucs.*tiny\.json beside it"),
        (lambda path: write_card(path, piece_frames=2000), "33000 frames, and its card says 2000"),
        (lambda path: write_card(path, outputs=separators.OUTPUTS * 2), "its card lists 4"),
        (lambda path: write_card(path, sample_rat=1), "did you mean 'sample_rate'"),
    ],
)
def test_a_bad_model_is_named_with_its_fault(tiny_model, spoil, cause):
    spoil(tiny_model)
    with pytest.raises(UnweaveError, match=cause) as error:
        stems_of(tiny_model, tones(MODEL_RATE, seconds=1)[0])
    assert "tiny." in str(error.value)


def test_a_model_is_found_by_its_name():
    waveform_model(install_path("mine"))
    assert run_to_end(check_separator("mine")).piece_frames == PIECE
    with pytest.raises(UnweaveError, match=r"'htdemucs', is not installed \(installed: mine\)"):
        run_to_end(check_separator("htdemucs"))
