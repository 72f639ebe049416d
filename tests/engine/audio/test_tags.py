"""A tag stays as it is within its format, and finds its place in the others."""

from contextlib import suppress

import numpy as np
import pytest

from tests.engine.pipeline.test_exporting import export
from tests.marked import (
    box,
    chunk,
    chunks_of,
    counted,
    cue_chunks,
    id3_frame,
    id3_tag,
    item,
    loop_chunk,
    with_chunks,
    with_comments,
    with_items,
)
from tests.media import ffmpeg, sweep, tags_of, written
from unweave import UnweaveError
from unweave.audio.decode import decode

COMMENTS = [
    b"ARTIST=Ann",
    b"ARTIST=Bo; Cy",
    b"ARTISTSORT=Ann, The",
    b"ALBUMARTISTSORT=Various",
    b"TRACKNUMBER=3",
    b"TRACKTOTAL=12",
    b"DISCNUMBER=1",
    b"TOTALDISCS=2",
    b"COMPILATION=1",
    b"DESCRIPTION=Live",
]
FRAMES = [
    (b"TPE1", b"\3Ann\0Bo; Cy"),
    (b"TSOP", b"\1" + "Ann, The".encode("utf-16")),
    (b"TSO2", b"\0Various"),
    (b"TRCK", b"\0003/12"),
    (b"TPOS", b"\0001/2"),
    (b"TCMP", b"\0001"),
    (b"TPE3", b"\0Conductor"),
    (b"TXXX", b"\0MusicBrainz Album Id\0" + b"f" * 200),
    (b"COMM", b"\0engMood\0calm"),
    (b"USLT", b"\0deu\0la la"),
    (b"POPM", b"me\0\xff\0\0\0\1"),
]
ITEMS = [
    item(b"\xa9ART", b"Ann", b"Bo; Cy"),
    item(b"soar", b"Ann, The"),
    item(b"soaa", b"Various"),
    item(b"trkn", bytes([0, 0, 0, 3, 0, 12, 0, 0]), kind=0),
    item(b"disk", bytes([0, 0, 0, 1, 0, 2]), kind=0),
    item(b"cpil", b"\1", kind=21),
    item(b"stik", b"\2", kind=21),
    item(b"rtng", b"\1", kind=21),
    item(b"pgap", b"\1", kind=21),
    item(b"\xa9wrk", b"Suite"),
    box(
        b"----",
        box(b"mean", bytes(4), b"com.apple.iTunes"),
        box(b"name", bytes(4), b"MusicBrainz Album Id"),
        box(b"data", b"\0\0\0\1", bytes(4), b"f00"),
    ),
]
MEANT = {
    "artist": "Ann\0Bo; Cy",
    "artistsort": "Ann, The",
    "albumartistsort": "Various",
    "tracknumber": "3/12",
    "discnumber": "1/2",
    "compilation": "1",
}


def mp3_with(folder, tag):
    path = ffmpeg(folder, "-i plain.wav -id3v2_version 0 in.mp3")
    path.write_bytes(tag + path.read_bytes())
    return path


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    folder = written(tmp_path_factory.mktemp("tags") / "plain.wav", sweep(0.5)).parent
    return {
        "flac": with_comments(written(folder / "in.flac", sweep(0.5)), b"TITLE=Song", *COMMENTS),
        "mp3": mp3_with(folder, id3_tag(*(id3_frame(*frame) for frame in FRAMES))),
        "m4a": with_items(ffmpeg(folder, "-i plain.wav in.m4a"), *ITEMS),
    }


@pytest.mark.parametrize(
    ("kind", "stored"),
    [
        ("flac", [counted(comment) for comment in [b"TITLE=Song (voice)", *COMMENTS]]),
        ("mp3", [id3_frame(*frame) for frame in FRAMES]),
        ("m4a", ITEMS),
    ],
)
def test_tags_are_unchanged_within_a_format_and_none_is_added(tagged, kind, stored):
    path, notes = export(tagged[kind], format="source")
    assert [tag for tag in stored if path.read_bytes().count(tag) != 1] == []
    assert len(decode(path).origin.stored_tags) == len(stored)
    assert not notes


@pytest.mark.parametrize("form", ["wav", "aiff", "flac", "ogg", "opus", "mp3", "m4a"])
@pytest.mark.parametrize("kind", ["flac", "mp3", "m4a"])
def test_tags_keep_their_meaning_between_formats(tagged, kind, form):
    tags = decode(export(tagged[kind], format=form)[0]).tags
    assert {name: tags.get(name) for name in MEANT} == MEANT


def test_each_format_gets_them_under_its_own_names(tagged):
    data = export(tagged["flac"], format="m4a")[0].read_bytes()
    assert all(each in data for each in (*ITEMS[:4], ITEMS[5]))
    data = export(tagged["flac"], format="mp3")[0].read_bytes()
    assert id3_frame(b"TSOP", b"\3Ann, The") in data
    assert id3_frame(b"TRCK", b"\0033/12") in data
    path, notes = export(tagged["mp3"], format="flac")
    assert all(counted(comment) in path.read_bytes() for comment in COMMENTS[:6])
    assert "no place for the recording's POPM" in notes
    assert tags_of(export(tagged["flac"], format="wav")[0])["title"] == "Song (voice)"


@pytest.fixture
def plain(tmp_path):
    return written(tmp_path / "plain.wav", sweep(0.5))


def test_an_unsynchronised_tag_of_the_older_version(plain):
    frames = [(b"TPE1", b"\1" + "Ann".encode("utf-16")), FRAMES[7], (b"TYER", b"\0001999")]
    body = b"".join(id3_frame(*frame, version=3) for frame in frames).replace(b"\xff", b"\xff\0")
    path, _ = export(mp3_with(plain.parent, id3_tag(body, version=3, flags=0x80)), format="mp3")
    assert all(id3_frame(*frame) in path.read_bytes() for frame in frames[:2])


@pytest.mark.parametrize("name", ["in.flac", "in.mp3"])
def test_every_picture_is_kept_within_a_format(plain, name):
    colours = ("red", "blue")
    for colour in colours:
        ffmpeg(plain.parent, f"-f lavfi -i color={colour}:s=8x8 -frames 1 {colour}.png")
    inputs = "-i plain.wav -i red.png -i blue.png -map 0 -map 1 -map 2"
    source = ffmpeg(plain.parent, f"{inputs} -c:v copy -disposition:v attached_pic {name}")
    data = export(source, format="source")[0].read_bytes()
    assert [data.count(plain.with_name(f"{c}.png").read_bytes()) for c in colours] == [1, 1]


def test_words_in_time_are_kept_only_with_the_whole_recording(plain):
    words = id3_frame(b"SYLT", b"\0eng\2\1\0la\0\0\0\0\x64")
    source = mp3_with(plain.parent, id3_tag(words))
    assert words in export(source, format="mp3")[0].read_bytes()
    path, notes = export(source, format="mp3", time=(0.2, 0.4))
    assert words not in path.read_bytes()
    assert "SYLT" in notes


def test_wav_keeps_its_info_in_any_encoding_and_others_warn(plain):
    entries = chunk(b"IENG", b"Jo\0") + chunk(b"IART", b"Caf\xe9\0")
    with_chunks(plain, chunk(b"LIST", b"INFO" + entries + chunk(b"INAM", b"\xc9t\xe9\0")))
    path, notes = export(plain)
    assert chunks_of(path)[b"INFO"] == b"INFO" + entries + chunk(b"INAM", b"\xc9t\xe9 (voice)\0")
    assert b"id3 " not in chunks_of(path)
    assert not notes
    assert "not UTF-8, and were replaced, in: artist, title" in export(plain, format="flac")[1]


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "mp3", "m4a"])
def test_damaged_tags_and_markers_never_crash_an_export(tagged, plain, kind):
    marks = cue_chunks([(10, 20, b"a"), (99, 0, b"b")]) + loop_chunk(5, 50)
    with_chunks(plain, marks, chunk(b"id3 ", id3_tag(*(id3_frame(*frame) for frame in FRAMES))))
    source = tagged.get(kind) or (plain if kind == "wav" else export(plain, format=kind)[0])
    data = np.frombuffer(source.read_bytes(), np.uint8)
    start, stop = {"flac": (46, 230), "mp3": (10, 400), "aiff": (38, 130)}.get(kind, (-500, 0))
    random = np.random.default_rng(0)
    exported = 0
    for form in ["wav", "aiff", "flac", "mp3", "m4a"] * 3:
        damaged = data.copy()
        damaged[random.integers(start, stop, 2)] = random.choice([0, 1, 127, 255], 2)
        path = plain.with_name(f"damaged.{kind}")
        path.write_bytes(damaged.tobytes())
        with suppress(UnweaveError):
            exported += decode(export(path, format=form)[0]).frames > 0
    assert exported >= 5
