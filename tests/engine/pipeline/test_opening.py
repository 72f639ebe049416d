"""A project notices another recording, and is not troubled by another decoder."""

from dataclasses import replace as changed

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from tests.media import PICTURE, ffmpeg, played, sweep, tones, with_layout, written
from tests.sounds import RATE, Trio, sdr
from unweave import Position, Project, Source
from unweave.audio.decode import decode
from unweave.audio.fingerprints import fingerprint, matches, sound_digest
from unweave.audio.recording import Recording
from unweave.pipeline.opening import inputs_in, open_recording


def saved_by_first_release(path, samples, rate=RATE, sources=()):
    """``samples`` are what that release made of the file."""
    return Project(audio=path, sources=sources, fingerprint=sound_digest(Recording(samples, rate)))


def test_the_digest_is_the_first_releases():
    assert sound_digest(Recording(sweep(3), RATE)) == "998625a0fcf3f6d5"


def test_the_same_sound_in_other_bytes_is_the_same_recording(trio):
    saved = fingerprint(decode(trio.path))
    converted = decode(written(trio.folder / "trio.flac", trio.samples, subtype="PCM_24"))
    assert matches(saved, converted)
    assert matches(saved, changed(converted, samples=converted.samples[:-900]))


def test_the_same_bytes_are_the_same_recording_whatever_a_decoder_makes_of_them(trio):
    recording = decode(trio.path)
    assert matches(fingerprint(recording), changed(recording, samples=trio.samples[1105:]))


@pytest.mark.parametrize(
    "change",
    [
        lambda samples: np.roll(samples, 800, axis=0),
        lambda samples: samples[:-RATE],
        lambda samples: samples[:, ::-1],
        lambda samples: samples / 2,
        lambda samples: samples[:, :1],
        lambda samples: Trio(pans=(0.5, 0, 0.6)).samples,
    ],
)
def test_another_sound_is_noticed(trio, change):
    project = replace(trio.project, fingerprint=fingerprint(decode(trio.path)))
    assert not open_recording(project).notes
    written(trio.path, change(trio.samples), subtype="FLOAT")
    assert "has changed" in open_recording(project).notes[0]


def test_an_m4a_has_one_length_with_every_decoder(tmp_path):
    written(tmp_path / "a.wav", sweep(3))
    assert decode(ffmpeg(tmp_path, "-i a.wav a.m4a")).frames == -(-3 * RATE // 1024) * 1024


def test_an_old_project_on_a_video_keeps_its_track_and_its_clock(tmp_path):
    written(tmp_path / "a.wav", sweep(2))
    written(tmp_path / "b.wav", sweep(3, low_hz=900))
    path = ffmpeg(
        tmp_path,
        f"{PICTURE} -itsoffset 1 -i a.wav -i b.wav -map 0 -map 1 -map 2 -c:a flac "
        "-disposition:a:0 0 -disposition:a:1 default in.mkv",
    )
    opened = open_recording(saved_by_first_release(path, played(path)))
    assert sdr(sweep(2), opened.recording.samples) > 70
    assert (opened.project.track, opened.project.timestamps) == (1, False)
    assert "has changed" not in " ".join(opened.notes)
    again = open_recording(replace(opened.project, fingerprint=fingerprint(opened.recording)))
    assert not again.notes
    np.testing.assert_array_equal(again.recording.samples, opened.recording.samples)
    assert "has changed" in open_recording(saved_by_first_release(path, sweep(1))).notes[-1]


def test_an_old_project_on_a_chain_gains_the_rest_of_it(tmp_path):
    first, second = (written(tmp_path / f"{n}.ogg", sweep(n), subtype="VORBIS") for n in (1, 2))
    as_then = soundfile.read(first, dtype="float32")[0]
    first.write_bytes(first.read_bytes() + second.read_bytes())
    opened = open_recording(saved_by_first_release(first, as_then))
    assert opened.recording.duration == 3
    assert "has changed" not in " ".join(opened.notes)


def test_an_old_project_on_a_surround_ogg_keeps_its_two_channels(tmp_path):
    path = with_layout(tmp_path, "5.1", 6, "in.ogg", "-af pan=5.1|c0=c0|c1=.5*c1|c2=.2*c2|c3=c3")
    as_then = soundfile.read(path, dtype="float32")[0]
    placed = (Source(name="a", position=Position(0.3)),)
    opened = open_recording(saved_by_first_release(path, as_then, len(tones(1)), placed))
    assert not opened.notes
    pair = opened.project.settings.pair_indices
    np.testing.assert_array_equal(opened.recording.samples[:, pair], as_then[:, :2])


def test_a_folder_stands_for_its_projects_and_its_other_recordings(tmp_path):
    for name in ("a.wav", "b.MP3", "._b.mp3", "notes.txt"):
        (tmp_path / name).touch()
    (tmp_path / "stems.wav").mkdir()
    (tmp_path / "a.unweave").write_text('{"unweave": 1, "audio": "a.wav", "sources": []}')
    assert [path.name for path in inputs_in(tmp_path)] == ["a.unweave", "b.MP3"]
