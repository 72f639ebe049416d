"""A first guess under the user's guides, from the project to the stems."""

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

import unweave
from tests.separators import waveform_model, write_card
from tests.sounds import RATE, assert_adds_up, hits, placed, sdr, separated, tune
from unweave import Position, Project, Source
from unweave.audio.recording import Recording
from unweave.guidance.guess_marks import GuessMarks
from unweave.guidance.guessed_classes import GuessedEmbedder, classes_of
from unweave.guidance.scene import build_scene
from unweave.networks.inputs import CLASSES
from unweave.pipeline import Workspace, keep_stems, recall_stems, separate_recording
from unweave.project import Box, Pitch, Reference
from unweave.project.settings import Settings
from unweave.recipes.first_guess import divide
from unweave.recipes.routing import Routing
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache
from unweave.separator.cards import Output, shipped_cards
from unweave.separator.guess import ModelGuess
from unweave.separator.opening import open_separator

pytestmark = pytest.mark.usefixtures("one_core")

SECONDS = 4
LOW = placed(tune(SECONDS, 55, 1, partials=3), 0)
MIDDLE = placed(tune(SECONDS, 620, 2, partials=2), 0)
HIGH = placed(tune(SECONDS, 3000, 3, partials=1, note_s=0.3), 0)
BASS = Source(name="bass", kind="bass")


def guessed(samples, sources, model, **settings):
    result = separated(samples, sources, first_guess=str(model), iterations=4, **settings)
    assert_adds_up(result.audio[: len(sources)], samples)
    return result


def test_dividing_follows_its_equation():
    random = np.random.default_rng(0)
    guess, own = (
        (random.normal(size=(n, 2, 5, 7)) + 1j * random.normal(size=(n, 2, 5, 7))).astype("c8")
        for n in (4, 3)
    )
    claims = random.uniform(size=(5, 4, 3)).astype(np.float32)
    shares = np.abs(own) / np.abs(own).sum(axis=0)
    expected = shares * (own.sum(axis=0) - guess.sum(axis=0))
    for stem in range(4):
        weights = claims[:, stem].T[:, None, :, None] * shares
        expected += weights / weights.sum(axis=0) * guess[stem]
    np.testing.assert_allclose(divide(guess, own, claims), expected, atol=0.02)


def test_a_mixed_stem_holds_the_classes_that_have_no_stem():
    own = np.array([0.5, 0.15, 0.05, 0.15, 0.145], np.float32).reshape(5, 1, 1)
    shares = np.array([0.4, 0.6], np.float32).reshape(2, 1, 1)
    classes = classes_of(shares, [Output("talk", "speech"), Output("backing")], own)
    np.testing.assert_allclose(classes.ravel(), [0.4, *np.array([4, 2, 4, 3]) * 0.6 / 13], 1e-5)


def test_the_network_weighs_marks_against_the_guess_once_that_is_there(tmp_path):
    """This model calls the middle tune a bass."""
    model = write_card(waveform_model(tmp_path / "m.onnx", cut_hz=2500))
    recording, cache = Recording(MIDDLE.astype(np.float32), RATE), WorkCache()
    guess = ModelGuess(run_to_end(open_separator(str(model), cache)), recording, (0, 1), cache)
    project = Project(audio="a.wav", sources=(BASS, Source(name="rest")))

    def bass_share(embedder):
        embedding = run_to_end(embedder.at(embedder.tiles[0]))
        weights = embedding.loudness[..., 0] ** 2
        return np.average(embedding.classes[..., CLASSES.index("bass")], weights=weights)

    quick = run_to_end(build_scene(project, recording, cache, focus=(0, 1)))
    full = run_to_end(build_scene(project, recording, cache))
    alone = bass_share(full.embedder)
    assert bass_share(GuessedEmbedder(quick, guess)) == alone < 0.2
    assert bass_share(GuessedEmbedder(full, guess)) > 0.45
    assert bass_share(GuessedEmbedder(quick, guess)) > 0.45
    assert bass_share(full.embedder) == alone


def claims_of(model, sources, overlaps=None):
    outputs = shipped_cards()[model].outputs
    project = Project(audio="a.wav", sources=tuple(Source(name=n, kind=k) for n, k in sources))
    none = np.zeros((len(outputs), len(sources), 1))
    overlaps = np.ones(none.shape[:2]) if overlaps is None else np.array(overlaps, float)
    claims = Routing(project, outputs).claims(overlaps, GuessMarks(none[..., 0], none, none))
    return {
        output.name: [name for (name, _), claim in zip(sources, row, strict=True) if claim > 0.1]
        for output, row in zip(outputs, claims, strict=True)
    }


def test_stems_go_by_kind_and_name():
    sources = [("lead", "voice"), ("choir", "speech"), ("Guitar 2", "pitched"), ("rest", "any")]
    assert claims_of("htdemucs-6s", sources) == {
        "drums": ["rest"],
        "bass": ["rest"],
        "other": ["rest"],
        "vocals": ["lead", "choir"],
        "guitar": ["Guitar 2"],
        "piano": ["rest"],
    }
    assert claims_of("htdemucs", sources)["other"] == ["Guitar 2", "rest"]


def test_a_source_of_no_kind_gets_the_stem_that_holds_it():
    overlaps = [[1, 9], [0, 9], [1, 9], [9, 3]]
    assert claims_of("htdemucs", [("that one", "any"), ("rest", "any")], overlaps) == {
        "drums": ["rest"],
        "bass": ["rest"],
        "other": ["rest"],
        "vocals": ["that one"],
    }


@pytest.mark.parametrize("method", ["auto", "projet", "fshmm", "convolutive"])
def test_the_models_stems_are_the_start_of_every_method(tmp_path, method):
    """This model puts the middle tune with the bass, which Unweave alone would not."""
    model = waveform_model(tmp_path / "m.onnx", cut_hz=2500)
    result = guessed(LOW + MIDDLE + HIGH, [BASS, Source(name="others")], model, method=method)
    assert sdr(LOW + MIDDLE, result.audio[0]) > 15


def test_places_divide_what_the_model_cannot(tiny_model):
    left, right = placed(tune(SECONDS, 620, 2), -0.7), placed(tune(SECONDS, 620, 5), 0.7)
    pair = [Source(name=f"{pan}", position=Position(pan, locked=True)) for pan in (-0.7, 0.7)]
    result = guessed(LOW + left + right, [BASS, *pair], tiny_model)
    assert min(map(sdr, (LOW, left, right), result.audio)) > 15


def test_marks_divide_what_the_model_cannot(tiny_model):
    middle = Source(name="middle", marks=(Box((0, 1.5), (550, 2200)),))
    high = Source(name="high", marks=(Box((0, 1.5), (2800, 5500)),))
    result = guessed(LOW + MIDDLE + HIGH, [BASS, middle, high], tiny_model)
    assert min(map(sdr, (LOW, MIDDLE, HIGH), result.audio)) > 12


@pytest.mark.parametrize(
    ("on_bass", "on_other"),
    [
        ((), (Box((0, 1.8), (550, 2200)),)),
        ((), (Box((0, 1.8), (550, 2200), firm=True),)),
        ((Box((0, 1.8), (550, 2200), says="not here", firm=True),), ()),
    ],
)
def test_a_correction_overrules_the_model_later_in_the_song(tmp_path, on_bass, on_other):
    model = waveform_model(tmp_path / "m.onnx", cut_hz=2500)
    sources = [replace(BASS, marks=on_bass), Source(name="others", marks=on_other)]
    result = guessed(LOW + MIDDLE + HIGH, sources, model, block_s=2)
    later = slice(round(2.5 * RATE), None)
    assert sdr(LOW[later], (LOW + MIDDLE)[later]) < 2
    assert sdr(LOW[later], result.audio[0][later]) > 10


def test_pitches_overrule_the_model(tmp_path):
    time = np.arange(SECONDS * RATE) / RATE
    violin = placed(0.1 * sum(np.sin(2 * np.pi * 700 * n * time) for n in (1, 2)), 0)
    sources = [BASS, Source(name="violin", pitch=Pitch(points=((0, 700), (SECONDS, 700))))]
    result = guessed(LOW + violin, sources, waveform_model(tmp_path / "m.onnx", cut_hz=2500))
    assert sdr(violin, result.audio[1]) > 10


def test_a_new_name_takes_its_stem_along(tiny_model):
    write_card(tiny_model, outputs=[{"name": "cello"}, {"name": "flute"}])
    settings = Settings(first_guess=str(tiny_model), iterations=2)
    sources = (Source(name="cello"), Source(name="flute"))
    project = Project(audio="a.wav", sources=sources, settings=settings)
    swapped = project.renamed({"cello": "flute", "flute": "cello"})
    recording = Recording(LOW + HIGH, RATE)
    workspace = Workspace()
    for each in (project, swapped):
        stems = run_to_end(separate_recording(each, recording, workspace)).stems()
        assert sdr(LOW, stems["cello"]) > 15


def test_the_part_in_view_comes_first_and_edits_need_no_model(tiny_model, model_runs):
    recording = Recording(np.concatenate([LOW + HIGH, HIGH, LOW]), RATE)
    settings = Settings(first_guess=str(tiny_model), iterations=2, block_s=3)
    project = Project(audio="a.wav", sources=(BASS, Source(name="rest")), settings=settings)
    workspace = Workspace()
    runs_at_preview = []
    progress = []

    def note(step):
        if step.preview:
            runs_at_preview.append((step.preview.span.stop, len(model_runs)))
        if step.stage == "First guess":
            progress.append(step.progress)

    run_to_end(separate_recording(project, recording, workspace, focus=(9.5, 12)), note)
    assert runs_at_preview[0] == (recording.frames, 3)
    assert [runs for _, runs in runs_at_preview] == [3, 6, 8, 10]
    assert len(model_runs) == 11
    assert max(progress) - min(progress) > 0.6

    marked = project.with_source(0, replace(BASS, marks=(Box((0, 1), (40, 200)),)))
    run_to_end(separate_recording(marked, recording, workspace))
    assert len(model_runs) == 11


def test_a_split_stem_uses_the_same_guess(tmp_path, model_runs):
    model = waveform_model(tmp_path / "m.onnx", cut_hz=2500)
    drums = placed(hits(SECONDS, 1) * 0.01, 0)
    sources = [
        Source(name="drums", kind="drums", silent=((0, SECONDS),)),
        Source(name="band"),
        replace(BASS, part_of="band"),
        Source(name="top", part_of="band"),
    ]
    result = separated(LOW + MIDDLE + HIGH + drums, sources, first_guess=str(model), iterations=2)
    assert sdr(LOW + MIDDLE, result.audio[2]) > 15
    assert len(model_runs) == 4


@pytest.mark.parametrize(("kind", "cause"), [("pitched", "one kind"), ("any", "places")])
def test_it_stays_out_where_it_cannot_help(trio, tiny_model, model_runs, kind, cause):
    sources = [replace(source, kind=kind) for source in trio.sources]
    result = guessed(trio.samples, sources, tiny_model)
    np.testing.assert_array_equal(
        result.audio, separated(trio.samples, sources, iterations=4).audio
    )
    assert cause in result.notes[0]
    assert not model_runs


def test_kept_stems_outlive_the_model_but_not_another_in_its_place(tiny_model):
    recording = Recording(LOW + HIGH, RATE)
    result = guessed(recording.samples, [BASS, Source(name="others")], tiny_model)
    project = replace(result.project, audio=tiny_model.with_name("a.wav"))
    run_to_end(keep_stems(result, recording))
    np.testing.assert_array_equal(recall_stems(project, recording).audio, result.audio)
    waveform_model(tiny_model, cut_hz=3000)
    assert recall_stems(project, recording) is None
    tiny_model.unlink()
    np.testing.assert_array_equal(recall_stems(project, recording).audio, result.audio)


def test_imported_stems_are_refined_on_request(tmp_path):
    sources = []
    for name, stem in (("guitar", LOW + MIDDLE), ("guitar 2", HIGH)):
        soundfile.write(tmp_path / f"{name}.wav", stem, RATE, "FLOAT")
        sources.append(Source(name=name, reference=Reference(tmp_path / f"{name}.wav", stem=True)))
    samples = LOW + MIDDLE + HIGH
    untouched = separated(samples, sources, refine_stems=True, iterations=4)
    assert sdr(HIGH, untouched.audio[1]) > 40

    sources[0] = replace(sources[0], kind="bass")
    sources.append(Source(name="violin", marks=(Box((0, 1.5), (550, 2200)),)))
    kept, refined = (separated(samples, sources, refine_stems=on) for on in (False, True))
    assert sdr(MIDDLE, kept.audio[2]) < 3
    assert min(map(sdr, (LOW, HIGH, MIDDLE), refined.audio)) > 10
    assert_adds_up(refined.audio, samples)


@pytest.mark.parametrize(
    ("given", "stored"),
    [("htdemucs", "htdemucs"), ("{}/models/m.onnx", "models/m.onnx"), ("{}/weights", "./weights")],
)
def test_the_project_file_keeps_a_name_or_a_path_that_moves_with_it(tmp_path, given, stored):
    settings = Settings(first_guess=given.format(tmp_path))
    project = Project(audio=tmp_path / "a.wav", sources=(), settings=settings)
    unweave.save(project, tmp_path / "p.unweave")
    assert f'"first_guess": "{stored}"' in (tmp_path / "p.unweave").read_text()
    assert unweave.load(tmp_path / "p.unweave") == project
