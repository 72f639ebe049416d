"""The command line on other people's files and machines."""

import os
import sys
import tempfile

import pytest

from tests.media import PICTURE, ffmpeg, played, probe, sweep, written
from tests.sounds import RATE, read, sdr
from unweave.runtime import error_log
from unweave_app.cli import inputs, main


def separate(*arguments):
    return main(["separate", "--iterations", "4", "--sources", "3", *map(str, arguments)])


def test_a_song_in_mp3_becomes_stems_in_mp3(trio):
    song = ffmpeg(trio.folder, "-i trio.wav -b:a 128k song.mp3")
    assert separate(song, "-o", trio.folder / "out", "--format", "source") == 0
    stems = sorted(trio.folder.glob("out/*.mp3"))
    assert trio.scores(map(played, stems)).min() > 6
    assert probe(stems[0])["streams"][0]["bit_rate"] == "128000"


def test_a_track_is_chosen_and_its_mix_goes_back_into_the_video(trio, capsys):
    written(trio.folder / "talk.wav", sweep(4))
    video = ffmpeg(
        trio.folder, f"{PICTURE} -i talk.wav -i trio.wav -map 0 -map 1 -map 2 -c:a flac in.mkv"
    )
    assert separate(video, "-o", trio.folder / "default") == 0
    assert "warning: in.mkv: It has 2 audio tracks" in capsys.readouterr().err
    assert separate(video, "-o", trio.folder, "--track", 2, "--export", "video") == 0
    assert sdr(trio.samples, played(trio.folder / "mix.mkv", 1)) > 60


def test_a_bit_rate(trio):
    assert separate(trio.path, "-o", trio.folder, "--format", "MP3", "--bit-rate", "48k") == 0
    assert probe(trio.folder / "source1.mp3")["streams"][0]["bit_rate"] == "48000"


def test_a_folder_is_an_input(trio, capsys):
    (trio.folder / "empty").mkdir()
    assert separate(trio.folder, trio.folder / "empty", "-o", trio.folder / "out") == 2
    assert "empty: the folder holds no audio files" in capsys.readouterr().err
    assert sdr(trio.samples, sum(map(read, trio.folder.glob("out/trio/*.wav")))) > 90
    assert main(["learn", str(trio.folder), "--name", "trio", "--states", "2"]) == 0


def test_wildcards_are_expanded_on_windows(tmp_path, monkeypatch, capsys):
    class Windows:
        platform = "win32"

    (tmp_path / "live [1]").mkdir()
    for name in ("a", "b"):
        written(tmp_path / f"live [1]/{name}.wav", sweep(0.2))
    pattern = tmp_path / "live [1]/*.wav"
    if sys.platform != "win32":
        assert separate(pattern, "-o", tmp_path / "out") == 2
    monkeypatch.setattr(inputs, "sys", Windows)
    assert separate(pattern, "-o", tmp_path / "out") == 0
    assert sorted(path.name for path in tmp_path.glob("out/*")) == ["a", "b"]
    assert separate(tmp_path / "*.flac", "-o", tmp_path / "out") == 2
    assert "no file matches" in capsys.readouterr().err


def test_a_protected_folder_is_refused_at_once(trio, monkeypatch, capsys):
    """As on Windows, where the folder claims to be writable and `tempfile` goes on trying."""
    (protected := trio.folder / "protected").mkdir()
    refusals = []
    real_open = os.open

    def guarded(path, *arguments, **keywords):
        if str(path).startswith(str(protected)):
            refusals.append(path)
            raise PermissionError(13, "Access is denied")
        return real_open(path, *arguments, **keywords)

    monkeypatch.setattr(os, "open", guarded)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("it would hang"))
    assert separate(trio.path, "-o", protected) == 2
    assert "cannot write to this folder: Access is denied" in capsys.readouterr().err
    assert len(refusals) == 1


def test_an_unforeseen_error_is_one_line_and_a_log_and_the_batch_goes_on(trio, monkeypatch, capsys):
    from unweave.audio import decode

    real_links = decode.links_of
    monkeypatch.setattr(decode, "links_of", lambda p: real_links(p) if p == trio.path else 1 / 0)
    odd = written(trio.folder / "odd.wav", trio.samples[:RATE])
    assert separate(odd, trio.path, "-o", trio.folder / "out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "odd.wav" in line
    assert str(error_log.log_path()) in line
    assert "ZeroDivisionError" in error_log.log_path().read_text()
    assert "in decode" in error_log.log_path().read_text()
    assert len(list(trio.folder.glob("out/trio/*.wav"))) == 3
    assert main(["learn", str(odd), "--name", "odd"]) == 1


def test_subtitles_say_where_a_source_is_silent(trio, capsys):
    subtitles = trio.folder / "rests.srt"
    subtitles.write_text("1\n00:00:01,000 --> 00:00:02,000\n(a rest)\n")
    flags = ["--labels", subtitles, "--labels-to", "low", "--labels-as", "silent"]
    assert separate(trio.path, "-o", trio.folder, "--pan", "low=-0.6", *flags) == 0
    low = read(trio.folder / "low.wav")
    assert not low[RATE : 2 * RATE].any()
    assert sdr(trio.stems[0, : RATE // 2], low[: RATE // 2]) > 8
    assert separate(trio.path, "-o", trio.folder, "--tier", "words") == 2
    assert "need --labels" in capsys.readouterr().err


def test_stems_are_imported_and_a_damaged_one_is_named(trio, capsys):
    (stems := trio.folder / "theirs").mkdir()
    low, high = (written(stems / f"{n}.wav", trio.stems[n], subtype="FLOAT") for n in (0, 2))
    high.write_bytes(high.read_bytes()[:-8000])
    assert (
        main(list(map(str, ["separate", trio.path, "-o", trio.folder, "--import-stems", stems])))
        == 0
    )
    assert (read(trio.folder / "0.wav") == read(low)).all()
    assert sdr(trio.stems[1, :-1000], read(trio.folder / "rest.wav")[:-1000]) > 90
    assert "2.wav: The file is cut short" in capsys.readouterr().err
