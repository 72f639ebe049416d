"""Awkward sounds, long ones, damaged files and limits, with every method."""

import json

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import unweave
from tests.sounds import RATE, Trio, assert_adds_up, read, sdr, separated
from unweave import Position, Project, Source, UnweaveError
from unweave.audio.decode import decode
from unweave.project.marks import Box, Brush, Harmonics, Lasso
from unweave.project.values import Mix
from unweave.runtime import mapped_arrays
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")

METHODS = ["auto", "projet", "gem", "fshmm", "convolutive"]
MUSIC = Trio(seconds=1).samples
SOUNDS = {
    "silence": 0 * MUSIC,
    "DC": 0 * MUSIC + [0.5, -0.2],
    "dead channel": MUSIC * [1, 0],
    "identical": MUSIC[:, [0, 0]],
    "opposite": MUSIC[:, [0, 0]] * [1, -1],
    "one sample": MUSIC[500:501],
    "shorter than a window": MUSIC[500:600],
    "very quiet": MUSIC * 1e-12,
    "clipped": np.clip(50 * MUSIC, -1, 1),
    "above full scale": MUSIC * 3e4,
    "one click": (np.arange(RATE) == 5000)[:, None] * [1, 0.5],
    "eight channels": np.tile(MUSIC[: RATE // 4], 4) * [1, 1, 0, 0.5, 1, -1, 0.2, 0.3],
}
GUIDES = {
    "blind": [Source(name="a"), Source(name="b"), Source(name="c")],
    "placed": [
        Source(name="a", position=Position(-1, locked=True)),
        Source(name="b", position=Position(0.5, 0.3)),
    ],
    "painted": [
        Source(name="a", kind="voice", marks=(Box((0, 0.5), (100, 900)),)),
        Source(name="b", silent=((0.2, 0.4),)),
    ],
}
SMALL_ROOM = {"reverb_s": 0.05}
"""Long filters are slow to fit. The length that a sound is measured to have needs only one try."""


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sound", SOUNDS)
def test_awkward_sounds_give_finite_stems_that_add_up(sound, method):
    samples = SOUNDS[sound].astype(np.float32)
    for guide, sources in GUIDES.items():
        room = SMALL_ROOM if method == "convolutive" and guide != "painted" else {}
        stems = separated(samples, sources, method=method, iterations=2, **room).audio
        assert_adds_up(stems, samples)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [8000, 192_000])
def test_the_lowest_and_highest_rates(method, rate):
    assert_adds_up(
        separated(MUSIC, GUIDES["painted"], rate, method=method, iterations=2).audio, MUSIC
    )


times, hertz = st.floats(-1, 3), st.floats(0, 30_000)
points = st.lists(st.tuples(times, hertz), min_size=1, max_size=5).map(tuple)
ranges = st.tuples(times, times).map(sorted).map(tuple)
marks = st.one_of(
    st.builds(
        Box,
        ranges,
        st.tuples(hertz, hertz).map(sorted).map(tuple),
        says=st.sampled_from(["here", "not here"]),
    ),
    st.builds(Brush, points, st.floats(0, 2), st.floats(0, 5), strength=st.floats(0, 1)),
    st.builds(Lasso, points),
    st.builds(Harmonics, points),
)
sources = st.lists(
    st.builds(
        Source,
        name=st.text(min_size=1).filter(str.strip),
        kind=st.sampled_from(["any", "voice", "drums", "ambience"]),
        position=st.none()
        | st.builds(
            Position,
            st.floats(-1, 1),
            st.floats(-3, 3),
            st.booleans(),
            st.booleans(),
            st.floats(0, 1),
        ),
        silent=st.lists(ranges, max_size=2).map(tuple),
        marks=st.lists(marks, max_size=3).map(tuple),
        isolation=st.sampled_from([0.0, 0.0, -1.0, 0.7]),
        mix=st.builds(Mix, st.floats(-60, 24), st.booleans()),
    ),
    min_size=1,
    max_size=4,
    unique_by=lambda source: source.name,
).map(tuple)


@settings(max_examples=100)
@given(sources)
def test_any_project_survives_its_file(tmp_path, sources):
    project = Project(audio=tmp_path / "sub/a.wav", sources=sources)
    unweave.save(project, tmp_path / "p.unweave")
    assert unweave.load(tmp_path / "p.unweave") == project


@settings(max_examples=60)
@given(sources, st.sampled_from(METHODS), st.integers(1, RATE), st.integers(1, 3))
def test_any_guides_give_stems_that_add_up(sources, method, length, channels):
    samples = np.ascontiguousarray(
        MUSIC[-length:, [0, 1, 0][: max(channels, 2 * (method == "projet"))]]
    )
    room = SMALL_ROOM if method == "convolutive" else {}
    assert_adds_up(separated(samples, sources, method=method, iterations=2, **room).audio, samples)


def test_a_long_recording_lives_on_disk_and_gives_the_same_stems(trio, monkeypatch, home):
    project = replace(
        trio.project, settings=replace(trio.project.settings, block_s=2, iterations=3)
    )
    in_memory = unweave.separate(project).stems
    monkeypatch.setattr(mapped_arrays, "MEMORY_BYTES", 0)
    monkeypatch.setattr(mapped_arrays, "_SPOOL_BYTES", 0)
    monkeypatch.setattr(mapped_arrays, "_RELEASE_EVERY_S", 0)
    on_disk = unweave.separate(project).stems
    assert (
        mapped_arrays.bytes_in_memory(on_disk["low"])
        == mapped_arrays.bytes_in_memory(decode(trio.path).samples)
        == 0
    )
    np.testing.assert_array_equal(on_disk["low"], in_memory["low"])
    assert not list(home.glob("cache/scratch/*"))


@pytest.mark.parametrize("method", ["auto", "projet", "gem"])
@pytest.mark.parametrize("room", [False, True])
def test_sources_do_not_swap_between_blocks(method, room):
    trio = Trio(seconds=12, pans=(0, 0, 0), delays=(-6, 0, 7)) if room else Trio(seconds=12)
    stems = np.array(
        separated(trio.samples, GUIDES["blind"], method=method, block_s=3, iterations=10).audio
    )
    blocks = [slice(start * RATE, (start + 3) * RATE) for start in range(0, 12, 3)]
    owners = {
        tuple(np.argmax([sdr(true[b], stem[b]) for stem in stems]) for true in trio.stems)
        for b in blocks
    }
    assert [sorted(owner) for owner in owners] == [[0, 1, 2]]


def test_limits_are_refused_at_once(trio, monkeypatch):
    for sources, words in (
        ([{"name": str(n)} for n in range(33)], "sources: .*length <= 32"),
        (
            [{"name": "a", "marks": [{"shape": "time", "time": [0, 1]}] * 10_001}],
            r"sources\[0\].marks: .*<= 10000",
        ),
    ):
        (trio.folder / "p.unweave").write_text(
            json.dumps({"unweave": 1, "audio": "trio.wav", "sources": sources})
        )
        with pytest.raises(UnweaveError, match=words):
            unweave.load(trio.folder / "p.unweave")
    monkeypatch.setattr("unweave.audio.reading.parts.MAX_HOURS", 0.001)
    with pytest.raises(UnweaveError, match="longer than the limit"):
        decode(trio.path)


def test_exports_by_flag(trio):
    with soundfile.SoundFile(trio.folder / "tagged.flac", "w", RATE, 2, "PCM_24") as file:
        file.title, file.artist = "Étude", "Trio"
        file.write(trio.samples / 2)
    sources = (replace(trio.sources[0], mix=Mix(mute=True)), *trio.sources[1:])
    unweave.save(replace(trio.project, sources=sources), trio.folder / "template.unweave")
    common = [
        "separate",
        trio.folder / "tagged.flac",
        "--project",
        trio.folder / "template.unweave",
        "--iterations",
        8,
    ]
    for flags in (
        [
            "--export",
            "without",
            "--stem",
            "hits",
            "--range",
            1,
            3,
            "--name",
            "{number} {recording} {stem}",
            "--format",
            "flac",
        ],
        ["--export", "mix"],
    ):
        assert main(list(map(str, [*common, "-o", trio.folder / "out", *flags]))) == 0
    without, mix = sorted(trio.folder.glob("out/*"))
    assert (without.name, mix.name) == ("1 tagged without hits.flac", "mix.wav")
    assert sdr((trio.stems[0] + trio.stems[2])[RATE : 3 * RATE] / 2, read(without)) > 15
    assert sdr((trio.stems[1] + trio.stems[2]) / 2, read(mix)) > 15
    with soundfile.SoundFile(without) as file:
        assert (file.title, file.artist) == ("Étude (without hits)", "Trio")
    for flags in (
        ["--name", "{stem.__class__}"],
        ["--stem", "kazoo"],
        ["--range", 9, 10],
        ["--export", "dry"],
    ):
        assert main(list(map(str, [*common, "-o", trio.folder / "other", *flags]))) == 2
