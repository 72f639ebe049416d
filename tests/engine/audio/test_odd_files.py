"""Sound is never lost, shifted or reordered without a word."""

import gc
import sys

import numpy as np
import pytest
import soundfile

from tests.media import (
    PICTURE,
    SURROUND_HZ,
    ffmpeg,
    loudest_hz,
    played,
    sweep,
    with_layout,
    written,
)
from tests.sounds import RATE, sdr
from unweave import UnweaveError
from unweave.audio import ogg
from unweave.audio.decode import decode
from unweave.audio.ffmpeg import opened
from unweave.audio.reading.timeline import Frame, Timeline

SOUND = sweep(3)


@pytest.fixture
def folder(tmp_path):
    written(tmp_path / "all.wav", SOUND)
    written(tmp_path / "a.wav", SOUND[:RATE])
    written(tmp_path / "b.wav", SOUND[RATE:])
    return tmp_path


def joined(*paths):
    whole = paths[0].with_stem("joined")
    whole.write_bytes(b"".join(path.read_bytes() for path in paths))
    return whole


def said(recording):
    return " ".join(recording.notes)


@pytest.mark.parametrize("extension", ["ogg", "opus", "flac", "wav", "aiff", "caf", "mov", "w64"])
def test_chained_and_joined_files_open_whole(folder, extension):
    codec = "-c:a alac" if extension == "mov" else ""
    parts = [ffmpeg(folder, f"-i {name}.wav {codec} part-{name}.{extension}") for name in "ab"]
    recording = decode(joined(*parts))
    assert recording.samples.shape == SOUND.shape
    assert sdr(SOUND, recording.samples) > 12
    assert "2 files joined" in said(recording)


def test_a_tag_between_joined_files_of_two_kinds_hides_neither(folder):
    (folder / "a.wav").write_bytes((folder / "a.wav").read_bytes() + b"TAG" + b"x" * 125)
    recording = decode(joined(folder / "a.wav", written(folder / "b.aiff", SOUND[RATE:])))
    assert sdr(SOUND, recording.samples) > 70


def test_samples_that_look_like_a_chunk_are_still_sound(folder):
    data = bytearray((folder / "all.wav").read_bytes())
    data[40:44] = (4000).to_bytes(4, "little")
    data[4044:4052] = b"ab$d" + (5000).to_bytes(4, "little")
    (folder / "stale.wav").write_bytes(data)
    assert decode(folder / "stale.wav").frames == len(SOUND)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda pages: pages[:2] + pages[3:], "beginning is missing"),
        (lambda pages: pages[:-1], "cut short"),
        (lambda pages: [*pages[:-1], pages[-1][:-9] + b"spoiled!!"], "cut short"),
    ],
)
def test_an_ogg_that_lacks_a_page_at_either_end_says_so(folder, change, words):
    path = ffmpeg(folder, "-i all.wav -page_duration 500000 in.ogg")
    path.write_bytes(
        b"".join(b"OggS" + page for page in change(path.read_bytes().split(b"OggS")[1:]))
    )
    assert words in said(decode(path))


def test_links_of_other_rates_and_channels_are_brought_together(folder):
    first = ffmpeg(folder, "-i a.wav -ar 8000 -af pan=mono|c0=c0 first.ogg")
    recording = decode(joined(first, ffmpeg(folder, "-i b.wav second.ogg")))
    assert (recording.samples.shape, recording.sample_rate) == (SOUND.shape, RATE)
    assert sdr(SOUND[:RATE, [0, 0]], recording.samples[:RATE]) > 15
    assert sdr(SOUND[RATE:], recording.samples[RATE:]) > 15
    assert "change midway" in said(recording)


@pytest.mark.parametrize("options", ["", "-write_id3v1 1", "-write_xing 0"])
def test_joined_mp3s_open_whole_whatever_their_tags_hold(folder, options):
    cover = ffmpeg(folder, "-f lavfi -i color=s=128x128,noise=alls=100 -frames 1 cover.jpg")
    parts = [
        ffmpeg(
            folder,
            f"-i {n}.wav -i {cover} -map 0 -map 1 -ar 44100 -metadata title={n} {options} {n}.mp3",
        )
        for n in "ab"
    ]
    recording = decode(joined(*parts))
    assert 3 <= recording.duration < 3.12
    last = played(parts[1])[-44100:-4410, 0]
    assert np.correlate(recording.samples[-50000:, 0], last).max() > 0.99 * last @ last
    assert recording.notes == (
        "joined.mp3: It is 2 files joined; they were read one after the other.",
    )


def test_an_mp3_whose_rate_changes_midway_keeps_its_speed(folder):
    first = ffmpeg(folder, "-i a.wav -ar 22050 -id3v2_version 0 -write_xing 0 a.mp3")
    second = ffmpeg(folder, "-i b.wav -ar 44100 -id3v2_version 0 -write_xing 0 b.mp3")
    recording = decode(joined(first, second))
    assert recording.sample_rate == 44100
    assert 3 <= recording.duration < 3.2


@pytest.mark.parametrize("extension", ["wav", "aiff", "flac"])
def test_a_stale_header_hides_nothing(folder, extension):
    short, whole = (
        written(folder / f"{name}.{extension}", sound).read_bytes()
        for name, sound in (("short", SOUND[:RATE]), ("whole", SOUND))
    )
    header = {"wav": 44, "aiff": 54, "flac": 42}[extension]
    (folder / f"stale.{extension}").write_bytes(short[:header] + whole[header:])
    recording = decode(folder / f"stale.{extension}")
    assert sdr(SOUND, recording.samples) > 70
    assert extension == "flac" or "128000 bytes follow" in said(recording)


def test_a_flac_that_states_days_of_sound_opens_with_what_it_holds(folder):
    path = written(folder / "all.flac", SOUND)
    data = bytearray(path.read_bytes())
    data[21] |= 0x0F  # the highest bits of the length
    path.write_bytes(data)
    recording = decode(path)
    assert sdr(SOUND, recording.samples) > 70
    assert "cut short" in said(recording)


def test_a_flac_that_understates_its_blocks_opens_whole(folder):
    path = written(folder / "all.flac", SOUND)
    intact = decode(path)
    data = path.read_bytes()
    path.write_bytes(data[:8] + b"\0\x10\0\x10" + data[12:])
    recording = decode(path)
    np.testing.assert_array_equal(recording.samples, intact.samples)
    assert not recording.notes


def test_a_flac_that_has_lost_one_whole_frame_says_so(folder):
    path = written(folder / "all.flac", SOUND)
    with opened(path) as container:
        starts = [packet.pos for packet in container.demux()]
    data = path.read_bytes()
    path.write_bytes(data[: starts[2]] + data[starts[3] :])
    recording = decode(path)
    assert "of sound is missing" in said(recording)
    assert sdr(SOUND[2 * RATE :], recording.samples[2 * RATE :]) > 70


@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_16", "PCM_24"])
def test_an_intact_flac_is_exactly_what_ffmpeg_plays(folder, subtype, monkeypatch):
    soundfile.write(folder / "all.flac", SOUND, RATE, subtype)
    by_libsndfile, _ = soundfile.read(folder / "all.flac", dtype="float32")
    monkeypatch.delattr("soundfile.SoundFile")  # one library is enough
    recording = decode(folder / "all.flac")
    np.testing.assert_array_equal(recording.samples, by_libsndfile)
    np.testing.assert_array_equal(recording.samples, played(folder / "all.flac"))
    assert not recording.notes


@pytest.mark.parametrize("size", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_that_states_no_size(folder, size):
    data = bytearray((folder / "all.wav").read_bytes())
    data[4:8] = data[40:44] = size.to_bytes(4, "little")
    (folder / "piped.wav").write_bytes(data)
    assert sdr(SOUND, decode(folder / "piped.wav").samples) > 70


@pytest.mark.parametrize("form", ["wav", "wav -rf64 always", "aiff", "flac", "w64", "caf", "au"])
def test_what_was_written_to_a_pipe(folder, form):
    (folder / "piped").write_bytes(ffmpeg(folder, f"-i all.wav -f {form} -"))
    recording = decode(folder / "piped")
    assert sdr(SOUND, recording.samples) > 70
    assert not recording.notes


@pytest.mark.parametrize("trailer", [b"TAG" + b"x" * 125, bytes(4000), b"cue \4\0\0\0abcd"])
def test_what_follows_a_wav_is_not_taken_for_sound(folder, trailer):
    (folder / "tail.wav").write_bytes((folder / "all.wav").read_bytes() + trailer)
    recording = decode(folder / "tail.wav")
    assert (recording.frames, recording.notes) == (len(SOUND), ())


@pytest.mark.parametrize(
    "extension", ["wav", "aiff", "flac", "ogg", "mp3", "mka", "wv", "w64", "caf", "au"]
)
def test_a_file_that_is_cut_short_opens_with_a_warning(folder, extension):
    sound = sweep(8)
    written(folder / "long.wav", sound)
    path = ffmpeg(folder, f"-i long.wav cut.{extension}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    recording = decode(path)
    assert "cut short" in said(recording)
    assert 2 < recording.duration < 7
    assert extension == "mka" or sdr(sound[:RATE], recording.samples[:RATE]) > 12


@pytest.mark.parametrize(
    ("extension", "endian"), [("w64", "FILE"), ("au", "BIG"), ("au", "LITTLE")]
)
def test_the_header_tells_how_much_is_missing(folder, extension, endian, monkeypatch):
    path = folder / f"cut.{extension}"
    soundfile.write(path, SOUND, RATE, "PCM_16", endian)
    assert not decode(path).notes
    path.write_bytes(path.read_bytes()[:-4000])
    monkeypatch.delattr("soundfile.SoundFile.extra_info")  # libsndfile's log
    assert "4000 bytes of its sound are missing" in said(decode(path))


@pytest.mark.parametrize("filling", [b"\0", b"\x55"])
@pytest.mark.parametrize("extension", ["flac", "ogg", "opus", "m4a", "mp3", "aac"])
def test_a_glitch_gives_a_warning_and_what_follows_keeps_its_place(folder, extension, filling):
    written(folder / "long.wav", sweep(8))
    path = ffmpeg(folder, f"-i long.wav -ar 48000 glitch.{extension}")
    before = decode(path)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 1500] = filling * 1500
    path.write_bytes(data)
    after = decode(path)
    assert not before.notes
    assert "damaged" in said(after) or "missing" in said(after)
    if extension in ("mp3", "aac"):  # they have no timestamps
        assert after.duration == pytest.approx(before.duration, abs=0.4)
    else:
        end = slice(7 * 48000, round(7.9 * 48000))
        assert sdr(before.samples[end], after.samples[end]) > 20


@pytest.mark.parametrize("ending", ["-c:a aac late.mp4", "-c:a flac late.mkv", "-c:a aac late.ts"])
def test_sound_that_starts_late_stays_with_its_picture(folder, ending):
    recording = decode(ffmpeg(folder, f"{PICTURE} -itsoffset 1 -i b.wav {ending}"))
    assert sdr(SOUND[RATE:], recording.samples[RATE : 3 * RATE]) > 12
    assert not recording.samples[: round(0.9 * RATE)].any()
    assert "after its picture" in said(recording)


@pytest.mark.parametrize("ending", ["-c:a pcm_s16le gap.mka", "-c:a aac gap.m4a"])
def test_a_gap_in_the_timestamps_is_kept(folder, ending):
    delayed = r"asetnsamples=1024,asetpts=PTS+gte(N\,16384)*0.5/TB"
    path = ffmpeg(folder, f"-i all.wav -af '{delayed}' {ending}")
    recording = decode(path)
    assert sdr(SOUND[20000:44000], recording.samples[28000:52000]) > 15
    assert "0.500 s of sound is missing" in said(recording)
    assert decode(path, timestamps=False).duration < 3.1


def frames_at(times):
    return [Frame(np.ones((200, 1), np.float32), 10_000, ("FC",), time) for time in times]


def test_timestamps_that_jitter_make_no_holes():
    times = np.arange(500) * 0.02 + np.random.default_rng(0).uniform(0, 0.03, 500)
    timeline = Timeline(None)
    assert all(frame.samples.all() for frame in timeline.filled(frames_at(times)))
    assert not timeline.notes()


def test_one_lost_frame_is_a_hole_and_a_clock_set_back_loses_nothing():
    times = np.concatenate([np.delete(np.arange(100), 50), np.arange(100)]) * 0.02
    timeline = Timeline(None)
    samples = np.concatenate([frame.samples for frame in timeline.filled(frames_at(times))])
    assert len(samples) == 40_000
    assert np.flatnonzero(samples == 0).tolist() == list(range(10_000, 10_200))
    assert "jump at 2.00 s" in timeline.notes()[1]


@pytest.fixture
def two_tracks(folder):
    written(folder / "other.wav", sweep(3, low_hz=900))
    return ffmpeg(
        folder,
        f"{PICTURE} -i other.wav -i all.wav -map 0 -map 1 -map 2 -c:a flac "
        "-metadata:s:a:0 title=Commentary -disposition:a:0 comment -disposition:a:1 default in.mkv",
    )


def test_the_default_track_is_taken_and_the_other_named(two_tracks):
    recording = decode(two_tracks)
    assert sdr(SOUND, recording.samples) > 70
    assert "not 1 (Commentary)" in said(recording)
    assert "title" not in recording.tags


def test_tracks_can_be_chosen(two_tracks):
    assert sdr(sweep(3, low_hz=900), decode(two_tracks, track=1).samples) > 70
    assert sdr(SOUND, decode(two_tracks, track=(2, 1)).samples[:, :2]) > 70
    with pytest.raises(UnweaveError, match=r"in.mkv: there is no audio track 3; .* 1 \(Comm"):
        decode(two_tracks, track=3)


def test_a_cameras_mono_tracks_are_its_channels(folder):
    split = "-filter_complex [1]channelsplit[l][r] -map 0 -map [l] -map [r]"
    recording = decode(ffmpeg(folder, f"{PICTURE} -i all.wav {split} -c:a pcm_s16le in.mov"))
    assert sdr(SOUND, recording.samples) > 70
    assert "2 audio tracks" in said(recording)


@pytest.mark.parametrize("extension", ["ogg", "opus", "flac", "wav", "m4a"])
@pytest.mark.parametrize(("layout", "channels"), [("3.0", 3), ("5.0", 5), ("5.1", 6), ("7.1", 8)])
def test_channels_come_in_the_order_of_wav(tmp_path, layout, channels, extension):
    options = "-mapping_family 1" if extension == "opus" else ""
    recording = decode(with_layout(tmp_path, layout, channels, f"in.{extension}", options))
    assert loudest_hz(recording.samples) == SURROUND_HZ[:channels]
    assert recording.layout[:3] == ("FL", "FR", "FC")


def test_opus_channels_that_name_no_speaker_stay_in_their_order(tmp_path):
    recording = decode(with_layout(tmp_path, "5.1", 6, "in.opus", "-mapping_family 255"))
    assert loudest_hz(recording.samples) == loudest_hz(played(tmp_path / "in.opus"))
    assert recording.layout == ()


def test_tags_that_are_not_utf8_do_not_stop_a_file(folder):
    with soundfile.SoundFile(folder / "old.wav", "w", RATE, 2) as file:
        file.artist = "CafX"
        file.write(SOUND)
    data = (folder / "old.wav").read_bytes()
    (folder / "old.wav").write_bytes(data.replace(b"CafX", b"Caf\xe9", 1))
    assert decode(folder / "old.wav").tags["artist"] == "Caf\ufffd"


def test_a_tag_that_only_looks_garbled_is_left_alone(folder):
    path = ffmpeg(folder, "-i all.wav -metadata artist=Ã© odd.flac")
    assert decode(path).tags["artist"] == "Ã©"


def test_an_ogg_with_its_headers_twice_and_too_great_a_length_opens(tmp_path):
    """FFmpeg refuses such a file, so what libsndfile reads of it must do."""
    path = tmp_path / "a.ogg"
    soundfile.write(path, SOUND, RATE)
    with path.open("rb") as file:
        pages = list(ogg._pages(file))
    pages[-1] = pages[-1]._replace(granule=pages[-1].granule + 3000)
    pages[2] = pages[2]._replace(
        segments=[*pages[0].segments, *pages[1].segments, *pages[2].segments]
    )
    path.write_bytes(b"".join(ogg._packed(page, number) for number, page in enumerate(pages)))
    recording = decode(path)
    assert sdr(SOUND, recording.samples[: len(SOUND)]) > 20
    assert "less than it states" in recording.notes[0]


def test_decoding_takes_no_references_from_none(folder):
    """A library that does so ends Python 3.11 in the middle of a song."""
    path = ffmpeg(folder, "-stream_loop 2 -i all.wav song.mp3")
    decode(path)
    gc.collect()
    before = sys.getrefcount(None)
    decode(path)
    assert sys.getrefcount(None) > before - 100
