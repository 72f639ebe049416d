"""Imported stems come back as they were, whatever happened to their files."""

import json

import numpy as np
import pytest
import scipy.signal
import soundfile
import soxr
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, hits, placed, read, sdr, separated, tune
from unweave import Project, Source, UnweaveError
from unweave.audio.decode import decode
from unweave.pipeline.stem_folder import with_stems_from
from unweave.project.guides import Reference
from unweave.project.marks import Box
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")

TRIO = Trio()
TRUE = dict(zip(TRIO.names, TRIO.stems, strict=True))
LOW, HITS, HIGH = TRIO.stems
PRIMING = 1105


def late(samples, delay):
    return np.pad(samples, ((delay, 0), (0, 0))) if delay >= 0 else samples[-delay:]


def write_mp3(path, samples):
    """Without the header that tells a decoder to skip the encoder's delay."""
    soundfile.write(path, samples, RATE, bitrate_mode="CONSTANT", compression_level=0.4)
    coded = path.read_bytes()
    path.write_bytes(coded[coded.index(coded[:2], coded.index(b"LAME")) :])


def unprimed(folder):
    """The trio's MP3 files, decoded and in place."""
    return {name: decode(folder / f"{name}.mp3").samples[PRIMING:][: len(LOW)] for name in TRUE}


def neural(stems):
    """Soft masks with bleed and noise, whose stems nearly add up."""
    random = np.random.default_rng(0)
    spectra = scipy.signal.stft(stems, nperseg=512, axis=1)[2]
    sizes = np.abs(spectra) + 0.05 * np.abs(spectra).sum(axis=0)
    masks = sizes / (sizes.sum(axis=0) + 1e-12) * random.normal(1.02, 0.1, sizes.shape)
    estimates = scipy.signal.istft(masks * spectra.sum(axis=0), freq_axis=1, time_axis=3)[1]
    return estimates.transpose(0, 2, 1)[:, : stems.shape[1]].astype(np.float32)


@pytest.fixture
def sources(tmp_path):
    """The sources that Import Stems makes of these sounds, by the names of their files."""

    def sources(files, rate=RATE):
        for name, samples in files.items():
            if name.endswith(".mp3"):
                write_mp3(tmp_path / name, samples)
            else:
                soundfile.write(tmp_path / f"{name}.wav", samples, rate, "FLOAT")
        project = with_stems_from(Project(audio=tmp_path / "none", sources=()), tmp_path)
        return {source.name: source for source in project.sources}

    return sources


@pytest.fixture
def imported(sources):
    """The stems and the notes that come of these files."""

    def imported(files, mixture=TRIO.samples, rate=RATE, **settings):
        result = separated(mixture, sources(files, rate).values(), **settings)
        assert_adds_up(list(result.stems().values()), mixture)
        return result.stems(), " ".join(result.notes)

    return imported


def assert_same(stems, expected, *, rest=False):
    assert set(stems) == {*expected, *["rest"] * rest}
    for name, samples in expected.items():
        np.testing.assert_array_equal(stems[name], samples, name)


def worst(stems, expected=TRUE):
    return min(sdr(samples, stems[name]) for name, samples in expected.items())


@pytest.fixture
def command(tmp_path, capsys):
    """Files of 16 bits or MP3, in mono, through the command line."""

    def command(files):
        soundfile.write(tmp_path / "mix.wav", TRIO.samples[:, 0], RATE)
        for name, samples in files.items():
            if name.endswith(".mp3"):
                write_mp3(tmp_path / name, samples[:, 0])
            else:
                soundfile.write(tmp_path / name, samples[:, 0], RATE)
        sources = [{"name": f[:-4], "reference": {"audio": f, "stem": True}} for f in files]
        project = tmp_path / "in.unweave"
        project.write_text(json.dumps({"unweave": 1, "audio": "mix.wav", "sources": sources}))
        assert main(["separate", str(project), "-o", str(tmp_path / "out")]) == 0
        stems = {path.stem: read(path) for path in (tmp_path / "out").iterdir()}
        assert_adds_up(list(stems.values()), read(tmp_path / "mix.wav"))
        return stems, "".join(capsys.readouterr())

    return command


def test_late_mp3_stems_are_moved_into_place(command, tmp_path):
    stems, said = command({f"{name}.mp3": stem for name, stem in TRUE.items()})
    assert f"The stems were {PRIMING} samples" in said
    assert "Imported stems, aligned" in said
    assert_same(stems, unprimed(tmp_path), rest=True)


def test_a_missing_stem_goes_to_the_rest(command, tmp_path):
    stems, said = command({"low.wav": LOW, "hits.wav": HITS})
    assert_same(stems, {n: read(tmp_path / f"{n}.wav") for n in ("low", "hits")}, rest=True)
    assert sdr(HIGH[:, :1], stems["rest"]) > 50
    assert f"{(HIGH[:, 0] ** 2).sum() / (TRIO.samples[:, 0] ** 2).sum():.0%}" in said


def test_an_instrumental_gets_no_file(command, tmp_path):
    files = {f"{name}.wav": stem for name, stem in TRUE.items()}
    stems, said = command({"instrumental.wav": LOW + HITS, **files})
    assert_same(stems, {name: read(tmp_path / f"{name}.wav") for name in TRUE}, rest=True)
    assert "“instrumental” is left out" in said
    assert "rounding noise" in said


def test_stems_that_fit_come_back_bit_for_bit_across_blocks(imported):
    stems, notes = imported(TRUE, block_s=2)
    assert_same(stems, TRUE)
    assert not notes


@pytest.mark.parametrize("delays", [(2112,) * 3, (-300,) * 3, (0, 1, 40_000), (-1, 1105, 0)])
def test_delays_are_found_to_the_sample(imported, delays):
    true = {name: np.pad(stem, ((400, 0), (0, 0))) for name, stem in TRUE.items()}
    files = {name: late(true[name], delay) for name, delay in zip(true, delays, strict=True)}
    stems, notes = imported(files, sum(true.values()))
    assert_same(stems, true)
    assert all(f"{abs(delay)} sample" in notes for delay in delays if delay)


@pytest.mark.parametrize("delay", [1105, 8000, 19_000])
def test_a_loop_is_not_taken_a_bar_early(imported, delay):
    bar = {"hits": HITS[:8000], "low": LOW[:8000]}
    true = {name: np.tile(samples, (60, 1)) for name, samples in bar.items()}
    stems, _ = imported({name: late(s, delay) for name, s in true.items()}, sum(true.values()))
    assert_same(stems, true)


def test_a_quiet_stem_is_found_once_the_others_are_taken_away(imported):
    true = {"loud": HITS, "quiet": 0.02 * placed(hits(4, 9), 0), "low": LOW}
    stems, _ = imported({**true, "quiet": late(true["quiet"], 5000)}, sum(true.values()))
    assert_same(stems, true)


def test_a_moment_in_a_long_recording_is_not_passed_over(imported):
    steady = placed(tune(120, 110, 1), 0)
    brief = np.pad(HITS[2100:2500], ((1_000_000, len(steady) - 1_000_400), (0, 0)))
    stems, _ = imported({"steady": steady, "silent": 0 * HITS}, steady + brief)
    assert sdr(brief, stems["rest"]) > 90
    stems, _ = imported({"brief": late(2 * brief, 700)}, steady + brief)
    assert sdr(brief, stems["brief"]) > 90


@pytest.mark.parametrize("gains", [(0.5,) * 3, (1, 0.97, 1), (3, 0.2, 1), (1, -1, 1), (-2,) * 3])
def test_gains_are_found(imported, gains):
    stems, notes = imported({n: gain * TRUE[n] for n, gain in zip(TRUE, gains, strict=True)})
    assert set(stems) == set(TRUE)
    assert worst(stems) > 100
    assert all(
        np.array_equal(stems[n], TRUE[n]) for n, g in zip(TRUE, gains, strict=True) if g == 1
    )
    assert ("inverted" in notes) == (min(gains) < 0)


@pytest.mark.parametrize("gains", [(0.7, 0.7), (4, 2.5), (1, 0.5)])
def test_gains_are_found_although_a_stem_is_missing(imported, gains):
    stems, _ = imported({"low": gains[0] * LOW, "hits": gains[1] * HITS})
    assert worst(stems, {"low": LOW, "hits": HITS, "rest": HIGH}) > 35


def test_a_missing_stem_that_doubles_another_changes_no_gain(imported):
    given = {"low": LOW, "hits": HITS}
    assert_same(imported(given, TRIO.samples + 0.3 * LOW)[0], given, rest=True)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_separators_stems_keep_their_level(imported, count):
    given = dict(zip(TRIO.names[:count], neural(TRIO.stems), strict=False))
    assert_same(imported(given)[0], given, rest=True)


def test_one_of_a_separators_stems_was_turned_down(imported):
    given = dict(zip(TRIO.names, neural(TRIO.stems), strict=True))
    stems, _ = imported({**given, "low": 0.8 * given["low"]})
    assert sdr(given["low"], stems["low"]) > 25
    np.testing.assert_array_equal(stems["hits"], given["hits"])


def test_a_given_offset_and_gain_are_obeyed(sources):
    given = sources({name: late(0.5 * stem, 160) for name, stem in TRUE.items()})
    for name, keys in (("low", {"gain_db": -20}), ("hits", {"offset_s": 0.0})):
        given[name] = replace(given[name], reference=replace(given[name].reference, **keys))
    stems = separated(TRIO.samples, given.values()).stems()
    assert sdr(0.1 * LOW, stems["low"]) > 35
    np.testing.assert_array_equal(stems["hits"], late(0.5 * HITS, 160)[: len(HITS)])


def test_another_rate_and_length(imported):
    files = {name: soxr.resample(late(stem, 800), RATE, 44100) for name, stem in TRUE.items()}
    stems, notes = imported(files, TRIO.samples[: 3 * RATE], rate=44100)
    assert worst(stems, {"low": LOW[: 3 * RATE], "high": HIGH[: 3 * RATE]}) > 50
    assert "800 samples" in notes
    assert "cut where the recording" in notes


def test_mono_stems_get_their_pan_back(imported):
    stems, notes = imported({name: stem.mean(axis=1) for name, stem in TRUE.items()})
    assert worst(stems) > 100
    assert "panned" in notes


@pytest.mark.parametrize("frames", [1, 40, 3000])
@pytest.mark.parametrize("channels", [1, 2, 6])
def test_odd_shapes_still_add_up(imported, frames, channels):
    random = np.random.default_rng(0)
    files = {"a": HITS[2100:][:frames], "b": random.normal(0, 0.1, (500, 6)), "c": 0 * LOW}
    imported(files, np.tile(HITS[2000:2700, :1], channels))
    imported(files, np.tile(HITS[2100:][:frames, :1], channels))


def test_stereo_stems_of_a_mono_recording(imported):
    stems, _ = imported(TRUE, TRIO.samples.sum(axis=1, keepdims=True))
    assert worst(stems, {name: s.sum(axis=1, keepdims=True) for name, s in TRUE.items()}) > 100


@pytest.mark.parametrize(
    "extra",
    [
        {"a copy": TRIO.samples},
        {"no low": HITS + HIGH, "no high": LOW + HITS, "no hits": LOW + HIGH},
        {"bus": -0.3 * late(LOW + HIGH, 50)},
        {"bus.mp3": LOW + HITS},
        {"low.mp3": LOW},
        {"low again": LOW},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_stems_that_repeat_others_are_left_out(imported, extra):
    stems, notes = imported(TRUE | extra)
    assert len(stems) == 3
    assert all(any(np.array_equal(stem, s) for s in stems.values()) for stem in TRIO.stems)
    assert notes.count("is left out") == len(extra)


def test_a_sum_is_left_out_among_lossy_files(imported, tmp_path):
    stems, _ = imported({f"{n}.mp3": s for n, s in (TRUE | {"bus": LOW + HITS}).items()})
    assert_same(stems, unprimed(tmp_path), rest=True)


def test_a_sum_gives_way_to_the_part_that_makes_up_most_of_it(imported):
    true = {"low": LOW, "hits": 0.1 * HITS, "high": HIGH}
    assert_same(imported({"bus": LOW + 0.1 * HITS, **true}, sum(true.values()))[0], true)


def test_a_bus_gives_way_to_the_only_part_that_is_there(imported):
    stems, _ = imported({"bus": LOW + HITS, "hits": HITS, "high": HIGH})
    assert_same(stems, {"hits": HITS, "high": HIGH}, rest=True)


def test_silent_stems_and_mere_bleed_are_kept(imported):
    given = {"low": LOW, "hits": HITS, "silent": 0 * LOW, "bleed": 0.005 * LOW}
    stems, notes = imported(given)
    assert_same(stems, given, rest=True)
    assert "belong" not in notes


def test_stems_of_another_recording_bring_a_warning(imported):
    strangers = {"bass": placed(tune(4, 98, 7), 0), "drums": placed(hits(4, 8), 0)}
    stems, notes = imported(strangers)
    assert_same(stems, strangers, rest=True)
    assert notes.startswith("The stems do not seem to belong")
    stems, notes = imported({"bass": LOW})
    assert_same(stems, {**strangers, "bass": LOW}, rest=True)
    assert notes.startswith("“drums” does not seem to belong")


def test_marks_silence_and_splitting_work_on_matched_stems(sources):
    given = sources({"low": late(LOW, 500), "hits": HITS, "bus": LOW + HITS})
    given["low"] = replace(given["low"], silent=((0.5, 1),))
    given["hits"] = replace(given["hits"], marks=(Box((2, 2.5), (0, 8000), says="not here"),))
    part = Source(name="part", part_of="low", marks=(Box((3, 4), (0, 300)),))
    result = separated(TRIO.samples, [*given.values(), part], iterations=2)
    stems = result.stems()
    assert set(stems) == {"hits", "rest", "part", "rest of low"}
    assert_adds_up(list(stems.values()), TRIO.samples)
    low = stems["part"] + stems["rest of low"]
    assert np.abs(low[9000:15000]).max() < 1e-6
    assert sdr(LOW[3 * RATE :], low[3 * RATE :]) > 90
    assert np.abs(stems["hits"][33_600:38_400]).max() < 1e-5
    np.testing.assert_array_equal(stems["hits"][3 * RATE :], HITS[3 * RATE :])
    assert "marked" in result.method


def test_a_left_out_source_that_is_painted_gets_what_is_marked(sources):
    given = sources(TRUE | {"bus": LOW + HITS})
    given["bus"] = replace(given["bus"], marks=(Box((2, 3), (0, 8000)),))
    bus = separated(TRIO.samples, given.values()).stems()["bus"]
    assert not bus[:RATE].any()
    assert sdr(TRIO.samples[35_000:45_000], bus[35_000:45_000]) > 60


def test_stems_among_rough_references_only_guide(sources):
    given = sources({"low": LOW, "hits": HITS})
    given["low"] = replace(given["low"], reference=Reference(given["low"].reference.audio))
    assert "only guided" in separated(TRIO.samples, given.values(), iterations=1).notes[0]


def test_a_folder_becomes_sources(trio):
    with pytest.raises(UnweaveError, match="no stems beside the recording"):
        with_stems_from(trio.project, trio.folder)
    for name in ("low.mp3", "low.wav"):
        soundfile.write(trio.folder / name, LOW, RATE)
    sources = with_stems_from(trio.project, trio.folder).sources
    files = {source.name: source.reference.audio.name for source in sources}
    assert files == {"low (mp3)": "low.mp3", "low": "low.wav"}
