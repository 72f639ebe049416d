import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from unweave import Position, Project, Source, UnweaveError, load, save
from unweave.project import is_fix, is_local

SAMPLES = Path(__file__).parents[2] / "samples"


def write(folder, source=None, **top):
    data = {
        "unweave": 1,
        "audio": "a.wav",
        "sources": [{"name": "a"}, {"name": "b"} | (source or {})],
    }
    path = folder / "p.unweave"
    path.write_text(json.dumps(data | top), encoding="utf-8")
    return path


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.unweave")), ids=lambda path: path.name)
def test_every_key_of_a_stored_project_survives(sample, tmp_path):
    path = Path(shutil.copy(sample, tmp_path))
    save(load(path), path)
    assert json.loads(path.read_bytes()) == json.loads(sample.read_bytes())


def test_paths_are_relative_to_the_file_and_follow_it(tmp_path):
    project = load(write(tmp_path))
    assert project.audio == tmp_path / "a.wav"
    (tmp_path / "deeper").mkdir()
    save(project, tmp_path / "deeper/p.unweave")
    assert json.loads((tmp_path / "deeper/p.unweave").read_bytes())["audio"] == "../a.wav"
    assert load(tmp_path / "deeper/p.unweave") == project


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"position": {"pan": 1.5}}, "sources[1].position.pan: expected a number <= 1"),
        ({"position": {"pan": float("nan")}}, "sources[1].position.pan"),
        ({"position": {"pan": "left"}}, "sources[1].position.pan: expected a number, got text"),
        ({"position": {}}, "sources[1].position: give `pan` or `path`"),
        ({"postion": {}}, "sources[1].postion: unknown key (did you mean 'position'?)"),
        ({"kind": "kazoo"}, "sources[1].kind: 'kazoo' is not one of ambience, any, bass"),
        ({"name": "a"}, "sources[1].name: another source is called 'a'"),
        ({"name": " "}, "sources[1]: the name is blank"),
        ({"silent": [[2, 1]]}, "sources[1]: silent [2, 1] ends before it starts"),
        ({"marks": [{"shape": "star"}]}, "sources[1].marks[0].shape"),
        ({"marks": [{"shape": "band", "hz": [1, 2], "says": "no"}]}, "not one of here, not here"),
        ({"pitch": {}}, "sources[1].pitch: give exactly one of"),
        ({"reference": {"audio": 3}}, "sources[1].reference.audio: expected the name of a file"),
        ({"components": [{"source": "z", "spectrum_db": [0]}]}, "no source is called 'z'"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(tmp_path, source, words):
    with pytest.raises(UnweaveError) as caught:
        load(write(tmp_path, source))
    assert words in str(caught.value)
    assert "p.unweave" in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b'{"unweave": 1,\n "audio" 3}', "line 2, column 10"),
        (b"[1]", "not an Unweave project"),
        (b'{"unweave": true}', "expected the format version"),
        (b'{"unweave": 2, "new": 1}', "newer Unweave"),
        (b'{"unweave": 1, "unweave": 1}', "stands twice"),
        (b'{"unweave": 1,\n"audio": "\xe9"}', "line 2 is not UTF-8"),
        (b"[" * 100_000, "nested more than 32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, words):
    (tmp_path / "p.unweave").write_bytes(content)
    with pytest.raises(UnweaveError, match=words):
        load(tmp_path / "p.unweave")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_marked_encodings_and_windows_line_ends_read_the_same(tmp_path, encoding):
    path = Path(shutil.copy(SAMPLES / "format-1.unweave", tmp_path))
    clean = load(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load(path) == clean


def test_a_project_built_by_a_program_is_checked_before_anything_is_written(tmp_path):
    path = write(tmp_path)
    before = path.read_bytes()
    with pytest.raises(UnweaveError, match=r"sources\[0\].position.pan"):
        save(Project(audio="a.wav", sources=[Source(name="a", position=Position(3))]), path)
    assert path.read_bytes() == before
    save(
        Project(audio="a.wav", sources=[Source(name="a", position=Position(np.float32(0.5)))]), path
    )
    assert load(path).sources[0].position == Position(0.5)


def test_a_project_never_replaces_its_recording(trio):
    with pytest.raises(UnweaveError, match="would replace a file that it uses"):
        save(trio.project, trio.path)


def test_a_lone_source_gets_the_rest():
    for name, rest in (("a", "rest"), ("rest", "rest 2")):
        project = Project(audio="a.wav", sources=(Source(name=name),)).completed()
        assert [source.name for source in project.sources] == [name, rest]


def test_a_users_kind_travels_with_the_project(tmp_path, home):
    (home / "kinds").mkdir()
    (home / "kinds/lute.json").write_text('{"model": {"excitation": {"W": {"size": 3}, "G": {}}}}')
    path = write(tmp_path, {"kind": "lute"})
    save(load(path), path)
    (home / "kinds/lute.json").unlink()
    project = load(path)
    assert project.model_of(project.sources[1]).excitation.W.size == 3


def test_all_the_cases_load(shared):
    paths = sorted(shared.glob("cases/*/*/*.unweave"))
    assert paths
    for path in paths:
        project = load(path)
        assert len(project.sources) == len(json.loads(path.read_bytes())["sources"])
        assert all(used.exists() for used in project.files())


def test_the_keys_for_videos_and_other_programs_files_keep_opening():
    project = load(SAMPLES / "format-1-video.unweave")
    assert (project.track, project.timestamps) == ((2, 3), False)
    assert (project.sources[0].pitch.unit, project.sources[1].left_out) == ("ms", True)
    assert (project.export.what, project.export.bit_rate) == ("video", 192)


def test_the_keys_for_channels_and_space_keep_opening():
    settings = load(SAMPLES / "format-1-channels.unweave").settings
    channels = settings.channels
    assert (channels.delay_ms, channels.inverted, channels.gain_db) == (0.068, False, -6)
    assert (channels.dead, channels.mid_side, settings.space) == ("neither", True, "record")


def test_the_keys_for_speech_keep_opening():
    assert load(SAMPLES / "format-1-speech.unweave").sources[0].finish == (0, 12, 0.5, 1)


def test_a_stored_local_mark_is_a_fix():
    marks = load(SAMPLES / "format-1-local.unweave").sources[0].marks
    assert [(is_fix(mark), is_local(mark)) for mark in marks] == [(True, False), (True, True)]


def test_stored_microphones_and_paths_keep_opening():
    project = load(SAMPLES / "format-1-microphones.unweave")
    assert [source.microphones for source in project.sources] == [[0], [1, 2], []]
    assert [(file.start_s, file.drift_ppm) for file in project.beside] == [(0, None), (-1.5, 21.5)]
    assert project.takes[0].sources[0].position.path == ((0, -0.8), (4.5, 0.6))


def test_stored_notes_keep_opening():
    project = load(SAMPLES / "format-1-notes.unweave")
    marks = project.sources[0].notes
    assert [(mark.says, len(mark.points)) for mark in marks] == [
        ("here", 0),
        ("not here", 0),
        ("no note", 2),
    ]
    assert (project.task, marks[0].at, project.removals[0].notes) == ("parts", (6.75, 587), True)
