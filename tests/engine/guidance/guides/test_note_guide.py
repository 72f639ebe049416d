import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

import unweave
from tests import quartet
from tests.humming import hummed
from tests.separators import waveform_model
from tests.sounds import RATE, assert_adds_up, hits, placed, sdr, separated
from unweave import Source
from unweave.project import Box, Curve, Example, NoteMark, Reference, key_hertz

pytestmark = pytest.mark.usefixtures("one_core")
PARTS = [Source(name=f"part {n}", kind="pitched") for n in range(4)]


def clicked(part, *beats, name="it", **more):
    return Source(name=name, notes=tuple(NoteMark(quartet.middle(part, n)) for n in beats), **more)


def test_the_number_of_parts_gives_them_from_high_to_low():
    stems = separated(quartet.samples(), PARTS).audio
    assert_adds_up(stems, quartet.samples())
    assert quartet.worst(stems) > 9


@pytest.mark.parametrize("part", range(4))
def test_one_note_gives_its_whole_part(part):
    alone = separated(quartet.samples(), [clicked(part, 5)]).audio[0]
    assert sdr(quartet.stems()[part], alone) > 10


def test_notes_choose_among_the_parts_and_so_do_boxes():
    sources = [
        clicked(3, 1, name="a"),
        Source(name="b", kind="pitched"),
        clicked(0, 2, name="c"),
        clicked(1, 7, name="d"),
    ]
    assert quartet.worst(np.array(separated(quartet.samples(), sources).audio)[[2, 3, 1, 0]]) > 9
    boxed = Source(name="it", kind="instrument", marks=(Box((1, 3), (200, 290)),))
    assert sdr(quartet.stems()[2], separated(quartet.samples(), [boxed]).audio[0]) > 6


@pytest.mark.parametrize("drums", [0, 0.5])
def test_a_note_goes_where_the_user_says_against_its_part(drums):
    marks = (
        *clicked(0, 1, 2, 9).notes,
        NoteMark(quartet.middle(2, 6)),
        NoteMark(quartet.middle(0, 4), "not here"),
    )
    samples = quartet.samples() + drums * hits(8, 0)[:, None]
    stem = separated(samples, [Source(name="it", notes=marks)]).audio[0]

    def held(part, beat):
        true = quartet.stems()[part, quartet.during(beat)]
        return np.vdot(true, stem[quartet.during(beat)]) / np.vdot(true, true)

    assert min(held(2, 6), held(0, 2)) > 0.7
    assert max(held(0, 4), held(2, 1)) < 0.25


def test_parts_divide_one_stem():
    drums = placed(hits(8, 0), 0.9)
    sources = [
        Source(name="winds", position=unweave.Position(-0.5)),
        Source(name="drums", position=unweave.Position(0.9)),
        *(Source(name=part.name, kind="pitched", part_of="winds") for part in PARTS),
    ]
    stems = separated(placed(quartet.samples()[:, 0], -0.5) + drums, sources).audio[2:]
    assert (
        min(
            sdr(placed(true[:, 0], -0.5), x) for true, x in zip(quartet.stems(), stems, strict=True)
        )
        > 8
    )


@pytest.mark.parametrize("method", ["gem", "fshmm", "projet"])
def test_every_method_follows_notes(method):
    samples = placed(quartet.samples()[:, 0], 0) + placed(0.01 * quartet.stems()[3, :, 0], 1)
    stem = separated(samples, [clicked(1, 2, 8)], method=method).audio[0]
    assert sdr(placed(quartet.stems()[1, :, 0], 0), stem) > 5


@pytest.mark.parametrize("guide", ["example", "reference", "first guess"])
def test_notes_go_with_other_guides(tmp_path, guide):
    soundfile.write(tmp_path / "low.wav", quartet.stems()[3], RATE)
    low = {
        "example": {"examples": (Example(tmp_path / "low.wav"),)},
        "reference": {"reference": Reference(tmp_path / "low.wav")},
    }
    settings = {}
    if guide == "first guess":
        waveform_model(tmp_path / "model.onnx", cut_hz=180)
        settings = {"first_guess": str(tmp_path / "model.onnx")}
    sources = [
        clicked(0, 2, 8),
        Source(name="bass", kind="bass", **low.get(guide, {})),
        Source(name="rest"),
    ]
    stems = separated(quartet.samples(), sources, **settings).audio
    assert_adds_up(stems, quartet.samples())
    assert sdr(quartet.stems()[0], stems[0]) > 6


def test_a_note_outside_the_recording_is_reported_and_silence_stays_silent():
    source = Source(name="it", notes=(NoteMark((60, 440)),))
    separation = separated(np.zeros((RATE, 1)), [source])
    assert "wholly outside" in " ".join(separation.notes)
    assert not np.any(separation.audio)


def hummed_source(tmp_path, curve, seed=0, offset_s=None):
    soundfile.write(tmp_path / "hum.wav", hummed(curve, (0, 8), np.random.default_rng(seed)), RATE)
    return Source(name="it", reference=Reference(tmp_path / "hum.wav", offset_s, hummed=True))


@pytest.mark.parametrize(("part", "offset_s"), [(0, None), (2, 1.0), (3, -100)])
def test_humming_in_its_own_key_and_time_gives_the_part(tmp_path, part, offset_s):
    source = hummed_source(tmp_path, quartet.curve(part), part, offset_s)
    assert sdr(quartet.stems()[part], separated(quartet.samples(), [source]).audio[0]) > 9


def test_humming_that_matches_nothing_says_so_and_changes_nothing(tmp_path):
    scale = Curve(quartet.TIME, key_hertz(50 + np.floor(np.abs(quartet.TIME * 3 - 11))))
    separation = separated(quartet.samples(), [hummed_source(tmp_path, scale)])
    assert "matches no part" in " ".join(separation.notes)
    np.testing.assert_array_equal(
        separation.audio, separated(quartet.samples(), [Source(name="it")]).audio
    )


def fixes_on(part, beats, says="here", partial=1):
    return tuple(
        Box(
            (at - 0.25, at + 0.25), (0.96 * partial * hz, 1.04 * partial * hz), says=says, firm=True
        )
        for at, hz in (quartet.middle(part, beat) for beat in beats)
    )


def with_marks(*marks):
    sources = [replace(source, marks=own) for source, own in zip(PARTS, marks, strict=True)]
    return np.array(separated(quartet.samples(), sources).audio)


def test_fixes_on_several_notes_name_the_parts_that_lie_under_them():
    stems = with_marks(fixes_on(3, range(4)), (), (), fixes_on(0, range(4)))
    assert quartet.worst(stems[[3, 1, 2, 0]]) > 8


@pytest.mark.parametrize(("beats", "partial"), [([2], 1), ([0, 1, 2, 3], 6)])
def test_a_fix_on_one_note_or_on_faint_partials_leaves_the_parts_in_their_places(beats, partial):
    stems = with_marks((), (), fixes_on(0, beats, partial=partial), ())
    later = slice(quartet.during(5).start, None)
    assert min(map(sdr, quartet.stems()[:, later], stems[:, later])) > 8
