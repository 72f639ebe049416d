"""What leaves Unweave, as other programs read it."""

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from tests.media import (
    PICTURE,
    SURROUND_HZ,
    ffmpeg,
    loudest_hz,
    played,
    probe,
    sweep,
    tags_of,
    tones,
    with_layout,
    written,
)
from tests.sounds import RATE, sdr
from unweave import Project, Source, UnweaveError
from unweave.audio.decode import decode
from unweave.pipeline.exporting import export_destinations, write_export
from unweave.pipeline.result import Separation
from unweave.project.export_settings import Export
from unweave.project.values import Mix
from unweave.runtime.steps import run_to_end

TAGS = {
    "title": "夜の歌 Ünï",
    "artist": "Пример Café",
    "album_artist": "Various",
    "date": "2021-03-04",
    "track": "3/12",
    "disc": "1/2",
    "composer": "Comp",
    "comment": "Ça va",
    "BPM": "124",
    "INITIALKEY": "8A",
    "MOOD": "calm",
}
TAGGED_FORMATS = ["wav", "flac", "aiff", "mp3", "m4a", "alac", "ogg", "opus"]


def export(path, mix=Mix(), **keys):  # noqa: B008
    """The first file of an export in which `voice` is three quarters of the sound, and notes."""
    recording = decode(path)
    sources = (Source(name="voice"), Source(name="rest", mix=mix))
    project = Project(audio=path, sources=sources, export=Export(**keys))
    stems = [recording.samples * np.float32(share) for share in (0.75, 0.25)]
    paths = export_destinations(project, recording, path.parent / "out", overwrite=True)
    separation = Separation(project, stems, recording.sample_rate, "")
    notes = run_to_end(write_export(separation, recording, paths, may_replace=paths))
    return paths[0], " ".join(notes)


@pytest.fixture
def song(tmp_path):
    return written(tmp_path / "song.wav", sweep(3, 44100), 44100)


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    """Its cover is larger than an Ogg page."""
    song = written(tmp_path_factory.mktemp("tagged") / "song.wav", sweep(3, 44100), 44100)
    ffmpeg(song.parent, "-f lavfi -i color=s=256x256,noise=alls=100 -frames 1 cover.png")
    tags = " ".join(f"-metadata '{key}={value}'" for key, value in TAGS.items())
    return ffmpeg(
        song.parent,
        f"-i song.wav -i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic {tags} "
        "-metadata REPLAYGAIN_TRACK_GAIN=-7 song.flac",
    )


@pytest.mark.parametrize("form", TAGGED_FORMATS)
def test_tags_and_cover_carry_over_and_come_back(tagged, form):
    path, _ = export(tagged, format=form)
    found = tags_of(path)
    found |= {"bpm": found.get("tbpm"), "initialkey": found.get("tkey")} if "tkey" in found else {}
    expected = {key.lower(): value for key, value in TAGS.items()} | {"title": "夜の歌 Ünï (voice)"}
    shown = ["title", "artist", "date"] if form == "wav" else expected  # it may show INFO alone
    assert {key: found.get(key) for key in shown} == {key: expected[key] for key in shown}
    assert "replaygain_track_gain" not in found
    cover = (tagged.parent / "cover.png").read_bytes()
    assert ffmpeg(path.parent, f"-i {path.name} -map 0:v -c copy -f image2pipe -") == cover
    again = decode(path)
    assert again.tags == {**decode(tagged).tags, "title": expected["title"]}
    assert (again.origin.cover, again.notes) == (cover, ())
    sound = 0.75 * sweep(3, again.sample_rate)
    assert sdr(sound, played(path)[: len(sound)]) > 15
    assert sdr(sound, again.samples[: len(sound)]) > 15
    assert again.frames - len(sound) in range(1024 if form == "m4a" else 1)


def test_the_tempo_of_an_m4a_and_of_a_loop_is_read(song):
    assert decode(ffmpeg(song.parent, "-i song.wav -metadata tmpo=97 a.m4a")).tags["bpm"] == "97"
    acid = b"acid\x18\0\0\0" + bytes(20) + np.float32(88.5).tobytes()
    song.write_bytes(song.read_bytes() + acid)
    assert decode(song).tags["bpm"] == "88.5"


@pytest.mark.parametrize(("time", "later"), [(None, 0), ((1, 2), 44100)])
@pytest.mark.parametrize("form", ["wav", "wav16", "flac"])
def test_the_time_reference_is_that_of_the_first_sample(song, form, time, later):
    take = ffmpeg(
        song.parent, "-i song.wav -write_bext 1 -metadata time_reference=5172800000 t.wav"
    )
    path, _ = export(take, format=form, time=time)
    assert tags_of(path)["time_reference"] == str(5172800000 + later)
    assert soundfile.info(path).frames == (44100 if time else 3 * 44100)


@pytest.mark.parametrize("form", ["wav", "wav24", "flac", "aiff"])
@pytest.mark.parametrize(
    ("layout", "channels"), [("2.1", 3), ("4.0", 4), ("5.1(side)", 6), ("6.1", 7), ("7.1", 8)]
)
def test_lossless_files_name_the_recordings_speakers(tmp_path, layout, channels, form):
    path, notes = export(with_layout(tmp_path, layout, channels, "in.wav"), format=form)
    assert probe(path)["streams"][0]["channel_layout"] == layout
    assert loudest_hz(played(path)) == SURROUND_HZ[:channels]
    assert not notes


@pytest.mark.parametrize("form", ["ogg", "opus", "m4a", "alac"])
@pytest.mark.parametrize(
    ("layout", "channels"),
    [("3.0", 3), ("quad", 4), ("5.0", 5), ("5.1", 6), ("6.1", 7), ("7.1", 8)],
)
def test_other_formats_keep_each_channel_in_its_place(tmp_path, layout, channels, form):
    source = with_layout(tmp_path, layout, channels, "in.wav")
    if (form, channels) == ("m4a", 7):
        with pytest.raises(UnweaveError, match="cannot hold 7 channels"):
            export(source, format=form)
        return
    path, _ = export(source, format=form)
    assert loudest_hz(played(path)) == SURROUND_HZ[:channels]
    assert loudest_hz(decode(path).samples) == SURROUND_HZ[:channels]


def test_microphones_get_no_speakers_or_else_a_warning(tmp_path):
    array = written(tmp_path / "array.wav", tones(6), 48000)
    assert "channel_layout" not in probe(export(array)[0])["streams"][0]
    assert "only the bass of the fourth" in export(array, format="ogg")[1]


def test_a_surround_recording_is_folded_to_stereo_by_its_speakers(tmp_path):
    path, _ = export(with_layout(tmp_path, "5.0", 5, "in.wav"), what="mix")
    levels = np.abs(np.fft.rfft(played(path), axis=0))[list(SURROUND_HZ[:5])] > 100
    assert levels.tolist() == [[1, 0], [0, 1], [1, 1], [1, 0], [0, 1]]


def test_the_upmix_in_ogg_is_the_one_in_wav(song):
    as_wav, as_ogg = (played(export(song, what="surround", format=f)[0]) for f in ("wav", "ogg"))
    assert sdr(as_wav[:100_000], as_ogg[:100_000]) > 15


@pytest.mark.parametrize(("rate", "channels"), [(44100, 2), (48000, 2), (44100, 1), (16000, 2)])
@pytest.mark.parametrize("frames", [3000, 90 * 1152 - 1105, 90 * 1152 - 1104, 90 * 1152])
def test_an_mp3_ends_where_the_sound_does(tmp_path, rate, channels, frames):
    tone = 0.4 * np.sin(np.outer(np.arange(frames), [0.05, 0.08][:channels]))
    path, _ = export(written(tmp_path / "t.wav", tone, rate), format="mp3", bit_rate=160)
    for heard in (soundfile.read(path, always_2d=True)[0], played(path), decode(path).samples):
        assert len(heard) == frames
        assert sdr(0.75 * tone[-500:], heard[-500:]) > 20


@pytest.mark.parametrize("form", ["mp3", "m4a", "ogg", "opus"])
def test_the_bit_rate_is_about_what_was_asked(tmp_path, form):
    noise = written(tmp_path / "n.wav", np.random.default_rng(0).normal(0, 0.1, (220500, 2)), 44100)
    for kbits in (96, 192):
        size = export(noise, format=form, bit_rate=kbits)[0].stat().st_size
        assert size * 8 / 5000 == pytest.approx(kbits, rel=0.3)


@pytest.mark.parametrize(
    ("making", "codec", "bits"),
    [
        ("-c:a pcm_s24le in.wav", "pcm_s24le", 24),
        ("-c:a pcm_f32le in.wav", "pcm_f32le", 32),
        ("in.aiff", "pcm_s16be", 16),
        ("in.flac", "flac", 16),
        ("-c:a alac in.m4a", "alac", 16),
        ("-b:a 96k in.mp3", "mp3", 0),
        ("in.m4a", "aac", 0),
        ("in.ogg", "vorbis", 0),
        ("in.opus", "opus", 0),
    ],
)
def test_as_the_source(song, making, codec, bits):
    source = ffmpeg(song.parent, f"-i song.wav {making}")
    path, notes = export(source, format="source")
    stream = probe(path)["streams"][0]
    assert (path.suffix, stream["codec_name"], notes) == (source.suffix, codec, "")
    assert (stream["bits_per_sample"] or int(stream.get("bits_per_raw_sample", 0))) == bits
    assert codec != "mp3" or stream["bit_rate"] == "96000"


def test_a_source_that_cannot_be_written_says_what_was(song):
    path, notes = export(ffmpeg(song.parent, "-i song.wav in.wma"), format="source")
    assert path.suffix == ".wav"
    assert "nearest to the format of in.wma" in notes


@pytest.mark.parametrize(
    ("rate", "keys", "words"),
    [
        (96_001, {"format": "flac"}, "FLAC, 24-bit cannot hold 96001 Hz; choose WAV$"),
        (705_600, {"format": "flac16"}, "cannot hold 705600 Hz"),
        (384_000, {"format": "ogg"}, "cannot hold 384000 Hz"),
        (192_000, {"format": "m4a"}, "cannot hold 192000 Hz"),
        (16_000, {"format": "mp3", "bit_rate": 320}, "it takes 8, 16, .* 160$"),
        (16_000, {"bit_rate": 128}, "not for WAV"),
        (16_000, {"what": "video"}, "not a video"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_fit(tmp_path, rate, keys, words):
    path = written(tmp_path / "in.wav", sweep(0.01, rate), rate)
    project = Project(audio=path, sources=(Source(name="a"),), export=Export(**keys))
    with pytest.raises(UnweaveError, match=words):
        export_destinations(project, decode(path), tmp_path / "out", overwrite=False)


def test_a_long_name_is_shortened_around_the_stem(song):
    long = song.rename(song.with_stem("歌" * 80))
    path, _ = export(long, template="{recording} - {stem} {number}")
    assert path.name.startswith("歌歌")
    assert path.name.endswith(" - voice 1.wav")
    assert len(path.name.encode()) < 220


def pictures_of(path):
    """The checksum and the time of each, from the first."""
    lines = ffmpeg(path.parent, f"-i {path.name} -map 0:v -f framemd5 -").decode().splitlines()
    return [line.split(",")[-1] for line in lines if not line.startswith("#")]


@pytest.mark.parametrize(
    "ending",
    [
        "-c:a aac in.mp4",
        "-c:a pcm_s16le in.mov",
        "-c:a aac in.mkv",
        "-c:v libvpx -c:a libopus in.webm",
        "-c:v libx264 -c:a aac in.ts",
        "-c:a pcm_s16le in.avi",
    ],
)
def test_the_mix_goes_back_into_its_video_in_step(tmp_path, ending):
    written(tmp_path / "sound.wav", sweep(2, 48000), 48000)
    late = "" if "avi" in ending else "-itsoffset 1"
    source = ffmpeg(tmp_path, f"{PICTURE} {late} -i sound.wav {ending}")
    path, _ = export(source, Mix(mute=True), what="video")
    assert path.suffix == (".mkv" if "avi" in ending else source.suffix)
    assert pictures_of(path) == pictures_of(source)
    before, after = decode(source), decode(path)
    lead = (after.origin.picture_start_s - after.origin.sound_start_s) * 48000
    heard = after.samples[max(round(lead), 0) :][48000:90000, 0]
    wanted = 0.75 * before.samples[48000 - 100 : 90000 + 100, 0]
    lag = np.correlate(wanted, heard).argmax()
    assert abs(lag - 100) <= 48  # Matroska counts in milliseconds
    assert sdr(wanted[lag:][: len(heard)], heard) > 20


def test_a_video_keeps_its_other_tracks_its_chapters_and_its_turn(tmp_path):
    written(tmp_path / "a.wav", sweep(3))
    written(tmp_path / "b.wav", sweep(3, low_hz=900))
    (tmp_path / "s.srt").write_text("1\n00:00:00,500 --> 00:00:02,000\nHello\n")
    (tmp_path / "c.txt").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=2\ntitle=One\n"
    )
    ffmpeg(
        tmp_path,
        f"{PICTURE} -i a.wav -i b.wav -i s.srt -i c.txt -map 0 -map 1 -map 2 -map 3 "
        "-map_chapters 4 -c:s mov_text -metadata:s:a:0 language=fra upright.mp4",
    )
    source = ffmpeg(tmp_path, "-i upright.mp4 -map 0 -dn -c copy -metadata:s:v rotate=90 in.mp4")
    path, notes = export(source, what="video")
    found = probe(path)
    picture, mix, _, subtitles = found["streams"][:4]
    assert picture["side_data_list"] == probe(source)["streams"][0]["side_data_list"]
    assert (mix["tags"]["language"], subtitles["codec_name"]) == ("fra", "mov_text")
    assert [chapter["tags"]["title"] for chapter in found["chapters"]] == ["One"]
    assert sdr(sweep(3), played(path)[: 3 * RATE]) > 15
    np.testing.assert_array_equal(played(path, 1), played(source, 1))
    assert "lacks" not in notes
    assert ("peaks" in notes) == (np.abs(played(path)).max() > 1)
    project = Project(audio=source, sources=(), export=Export(what="video"))
    with pytest.raises(UnweaveError, match="cannot be cut"):
        cut = replace(project, export=Export(what="video", time=(0, 1)))
        export_destinations(cut, decode(source), tmp_path, overwrite=True)
