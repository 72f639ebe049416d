"""Cue points, loops, chapters, iXML and B-format outlast an export, or the user is told."""

import re
import struct

import numpy as np
import pytest
import soundfile

from tests.engine.pipeline.test_exporting import export
from tests.marked import (
    chapters_of,
    chunk,
    chunks_of,
    cue_chunks,
    cues_of,
    id3_frame,
    id3_tag,
    loop_chunk,
    loops_of,
    with_chapters,
    with_chunks,
    with_comments,
)
from tests.media import ffmpeg, played, sweep, tags_of, tones, written
from tests.sounds import RATE, sdr
from unweave import UnweaveError
from unweave.audio.decode import decode
from unweave.audio.markers import Chapter, Markers
from unweave.audio.tags import Metadata, write_metadata
from unweave.formats import Extent, label_notes, labelled_sounds, read_labels
from unweave_app.cli import main

SOUND = sweep(3)
CUES = [(4001, 0, "één".encode()), (12000, 16000, b"Caf\xe9"), (40000, 0, b"z")]
IXML = (
    b"<BWFXML><SCENE>12</SCENE><TAKE>3</TAKE><NOTE>R&D</NOTE><SPEED>"
    b"<AUDIO_BIT_DEPTH>16</AUDIO_BIT_DEPTH>"
    b"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>"
    b"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>4294967290</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>"
    b"</SPEED><SYNC_POINT_LIST><SYNC_POINT_COUNT>2</SYNC_POINT_COUNT>"
    + b"".join(
        b"<SYNC_POINT><SYNC_POINT_TYPE>RELATIVE</SYNC_POINT_TYPE>"
        b"<SYNC_POINT_LOW>%d</SYNC_POINT_LOW></SYNC_POINT>" % sample
        for sample in (100, 20000)
    )
    + b"</SYNC_POINT_LIST></BWFXML>"
)
CHAPTERS = [(0, 1.25, "One"), (1.25, 2, "Два"), (2, 3, "Three")]
B_FORMAT = bytes.fromhex("2107d3118644c8c1ca000000")


@pytest.fixture
def plain(tmp_path):
    return written(tmp_path / "plain.wav", SOUND)


@pytest.fixture
def marked(tmp_path):
    path = written(tmp_path / "marked.wav", SOUND)
    return with_chunks(path, cue_chunks(CUES), loop_chunk(16000, 31999), chunk(b"iXML", IXML))


def test_the_command_keeps_cues_the_loop_and_ixml(marked, capsys):
    out = marked.parent / "out"
    assert main(["remove", str(marked), "--clicks", "--format", "source", "-o", str(out)]) == 0
    path = min(out.iterdir())
    assert (cues_of(path), loops_of(path)) == (CUES, [(16000, 31999)])
    assert struct.unpack_from("<II", chunks_of(path)[b"smpl"], 8) == (62500, 57)
    assert chunks_of(path)[b"iXML"] == IXML
    assert "left out" not in capsys.readouterr().err


def test_a_stretch_has_its_own_markers_and_times(marked):
    path, notes = export(marked, format="wav24", time=(1, 2))
    assert (cues_of(path), loops_of(path), notes) == ([(0, 12000, b"Caf\xe9")], [(0, 15999)], "")
    numbers = re.findall(rb"_(DEPTH|HI|LO|COUNT|LOW)>(\d+)", chunks_of(path)[b"iXML"])
    assert numbers == [
        (b"DEPTH", b"24"),
        (b"HI", b"1"),
        (b"LO", b"15994"),
        (b"COUNT", b"1"),
        (b"LOW", b"4000"),
    ]
    path, notes = export(marked, time=(1.5, 3))
    assert (cues_of(path), loops_of(path)) == ([(0, 4000, b"Caf\xe9"), (16000, 0, b"z")], [])
    assert "A loop was left out" in notes


def test_aiff_holds_the_points_and_the_loop_and_gives_them_back(marked):
    path, notes = export(marked, format="aiff")
    assert struct.unpack_from(">HHIB", chunks_of(path)[b"MARK"]) == (5, 1, 4001, 5)
    assert struct.unpack(">B7x6H", chunks_of(path)[b"INST"]) == (57, 1, 4, 5, 0, 0, 0)
    assert "cannot hold the lengths of regions" in notes
    assert "no place for the recording's iXML" in notes
    assert sdr(0.75 * SOUND, played(path)) > 70
    again, _ = export(path)
    assert cues_of(again) == [(start, 0, text) for start, _, text in CUES]
    assert loops_of(again) == [(16000, 31999)]


@pytest.mark.parametrize("form", ["flac", "mp3", "opus"])
def test_other_formats_make_chapters_of_cues_and_tell_what_they_lack(marked, form):
    path, notes = export(marked, format=form)
    assert chapters_of(path) == [(0.25, "één"), (0.75, "Caf\ufffd"), (2.5, "z")]
    for words in ("written as chapters", "has no loops", "iXML", "not UTF-8"):
        assert words in notes


def test_the_markers_of_joined_files_keep_their_places_at_the_new_rate(marked):
    faster = written(marked.with_stem("faster"), sweep(1, 2 * RATE), 2 * RATE)
    marked.write_bytes(
        marked.read_bytes() + with_chunks(faster, cue_chunks([(7, 0, b"x")])).read_bytes()
    )
    path, _ = export(marked)
    doubled = [(2 * start, 2 * length, text) for start, length, text in CUES]
    assert (cues_of(path), loops_of(path)) == ([*doubled, (96007, 0, b"x")], [(32000, 63999)])


def test_cues_are_found_after_rf64_sound_and_after_an_unpadded_chunk(plain):
    path = ffmpeg(plain.parent, "-i plain.wav -rf64 always big.wav")
    path.write_bytes(path.read_bytes() + chunk(b"note", b"odd")[:-1] + cue_chunks(CUES))
    assert cues_of(export(path)[0]) == CUES


def test_a_damaged_list_of_cues_keeps_what_it_can(plain):
    cues = bytearray(cue_chunks(CUES))
    cues[8:12] = b"\xff" * 4
    assert "cue points or loops is damaged" in decode(with_chunks(plain, cues)).notes[0]
    assert cues_of(export(plain)[0]) == CUES


def test_a_cue_at_the_very_end_is_kept_and_a_later_one_is_told_of(plain):
    path, notes = export(with_chunks(plain, cue_chunks([(48000, 0, b"end"), (50000, 0, b"lost")])))
    assert cues_of(path) == [(48000, 0, b"end")]
    assert "after the recording's end" in notes


@pytest.mark.parametrize("form", ["wav", "aiff", "flac", "mp3", "m4a", "alac", "ogg", "opus"])
def test_chapters_go_into_every_format_and_are_cut_to_a_stretch(tmp_path, form):
    written(tmp_path / "fast.wav", sweep(3, 44100), 44100)
    source = with_chapters(tmp_path / "fast.wav", "show.mp3", CHAPTERS)
    path, notes = export(source, format=form, time=(0.5, 2))
    assert chapters_of(path) == [(0, "One"), (0.75, "Два")]
    assert ("chapters" in notes) == (form == "wav")
    assert len(played(path)) / decode(path).sample_rate == pytest.approx(1.5, abs=0.03)
    assert [(label.time[0], label.text) for label in read_labels(path)] == chapters_of(path)


@pytest.mark.parametrize("name", ["show.mp3", "show.m4b", "show.mka", "show.opus"])
def test_the_chapters_of_any_file_are_kept(plain, name):
    source = with_chapters(plain, name, CHAPTERS)
    path, _ = export(source, format="source")
    assert chapters_of(path) == chapters_of(source)
    assert [title for _, title in chapters_of(path)] == ["One", "Два", "Three"]


def test_a_chapter_keeps_its_link_in_mp3(plain):
    link = id3_frame(b"WXXX", b"\0\0notes.html")
    times = struct.pack(">4I", 500, 2000, 2**32 - 1, 2**32 - 1)
    tag = id3_tag(id3_frame(b"CHAP", b"a\0" + times + id3_frame(b"TIT2", b"\0Intro") + link))
    source = ffmpeg(plain.parent, "-i plain.wav -id3v2_version 0 show.mp3")
    source.write_bytes(tag + source.read_bytes())
    path, notes = export(source, format="source")
    assert (chapters_of(path), notes) == ([(0.5, "Intro")], "")
    assert link in path.read_bytes()
    path, notes = export(source, format="m4a")
    assert chapters_of(path) == [(0, ""), (0.5, "Intro")]
    assert "only the titles" in notes


@pytest.mark.parametrize("name", ["-id3v2_version 0 book.mp3", "book.m4a"])
def test_a_book_of_three_hundred_chapters(plain, name):
    path = ffmpeg(plain.parent, f"-i plain.wav {name}")
    chapters = tuple(Chapter(n / 100, (n + 1) / 100, str(n)) for n in range(300))
    write_metadata(path, path.suffix[1:], Metadata(markers=Markers(chapters=chapters)))
    assert chapters_of(path) == [(chapter.start_s, chapter.title) for chapter in chapters]


def test_the_loop_in_a_games_comments_moves_with_the_sound(tmp_path):
    path = written(tmp_path / "game.flac", sweep(3, 44100), 44100)
    with_comments(path, b"LOOPSTART=44100", b"LOOPLENGTH=22050")
    tags = tags_of(export(path, format="opus", time=(0.5, 2))[0])
    assert (tags["loopstart"], tags["looplength"]) == ("24000", "24000")
    cut, notes = export(path, format="flac", time=(1.2, 2))
    assert "loopstart" not in tags_of(cut)
    assert "A loop was left out" in notes


@pytest.mark.parametrize(("channels", "form"), [(4, "source"), (3, "wav"), (2, "wav24")])
def test_b_format_stays_b_format(tmp_path, channels, form):
    source = tmp_path / "field.amb"
    soundfile.write(source, tones(channels), 48000, "PCM_16", format="WAVEX")
    data = source.read_bytes()
    source.write_bytes(data[:40] + bytes(4) + data[44:48] + B_FORMAT + data[60:])
    path, notes = export(source, format=form)
    codec = b"\3\0\0\0" if form == "wav" else b"\1\0\0\0"
    assert chunks_of(path)[b"fmt "][20:] == bytes(4) + codec + B_FORMAT
    assert (path.suffix, notes) == (".amb" if form == "source" else ".wav", "")
    np.testing.assert_allclose(played(path), 0.75 * tones(channels), atol=2e-4)
    assert "cannot say that the channels are ambisonic" in export(source, format="flac")[1]
    if channels > 2:
        assert B_FORMAT not in export(source, what="mix")[0].read_bytes()


def test_ambix_is_said_to_become_plain_channels(tmp_path):
    written(tmp_path / "four.wav", tones(4), 48000)
    options = "-af 'channelmap=0|1|2|3:ambisonic 1' -c:a libopus -mapping_family 2"
    _, notes = export(ffmpeg(tmp_path, f"-i four.wav {options} field.opus"))
    assert "ambisonic (AmbiX)" in notes


def test_cues_are_labels(marked, plain):
    labels = read_labels(marked)
    assert [(label.time, label.text, label.tier) for label in labels] == [
        ((4001 / RATE, 0.75), "één", "points"),
        ((0.75, 1.75), "Caf\ufffd", "regions"),
        ((2.5, 3), "z", "points"),
    ]
    assert "have no length" in label_notes(marked, labels, Extent(3, RATE))[0]
    removed = [sound.marks[0].time for sound in labelled_sounds(labels[1:], 3)]
    assert removed == [(0.75, 1.75), (2.4, 2.9)]
    with pytest.raises(UnweaveError, match="no cue points or chapters"):
        read_labels(plain)
