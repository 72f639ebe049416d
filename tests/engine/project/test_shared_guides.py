"""Pinned takes hold what they have in common once."""

import json
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

from unweave import Project, Source, UnweaveError, load, save
from unweave.project import Brush, KeptTake, Pitch, file

SAMPLE = Path(__file__).parents[2] / "samples/format-1-shared.unweave"


def with_takes(folder, count):
    """Each take has three strokes more than the last, and lacks one of the first."""
    strokes = [
        Brush(tuple((n + k / 64, 440.0 + k) for k in range(40)), 0.1, 0.2) for n in range(3 * count)
    ]
    pitch = Pitch(points=tuple((k / 100, 220.0) for k in range(2000)))

    def sources(n):
        return (Source(name="a", marks=(*strokes[:n], *strokes[n + 1 : 3 * n]), pitch=pitch),)

    takes = tuple(KeptTake(name=str(n), sources=sources(n)) for n in range(1, count + 1))
    return Project(audio=folder / "a.wav", sources=sources(count), takes=takes)


def test_a_hundred_takes_cost_about_as_much_as_one(tmp_path):
    project = with_takes(tmp_path, 100)
    save(project, tmp_path / "all.unweave")
    save(replace(project, takes=project.takes[-1:]), tmp_path / "one.unweave")
    assert load(tmp_path / "all.unweave") == project
    sizes = [(tmp_path / f"{name}.unweave").stat().st_size for name in ("all", "one")]
    assert sizes[0] < 1.2 * sizes[1]


def test_the_sample_keeps_opening():
    first, second = (take.sources[0] for take in load(SAMPLE).takes)
    assert [mark.time for mark in second.marks] == [(3, 4), (1, 2), (7, 8)]
    assert (first.marks, first.pitch) == (second.marks[:1], second.pitch)
    assert first.pitch.points == ((0, 220), (1, 330))


@pytest.mark.parametrize("run", [[0, 4], [1, 0], [-1, 0], [0], ["a", 1], [1, 1]])
def test_a_wrong_reference_is_refused_with_its_place(tmp_path, run):
    data = json.loads(SAMPLE.read_bytes())
    data["takes"][1]["sources"][0]["marks"] = [run]
    (tmp_path / "p.unweave").write_text(json.dumps(data))
    with pytest.raises(UnweaveError, match=r"takes\[1\].sources\[0\].marks"):
        load(tmp_path / "p.unweave")


def test_a_project_that_would_not_open_again_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "MAX_PROJECT_BYTES", 100_000)
    save(with_takes(tmp_path, 2), path := tmp_path / "p.unweave")
    with pytest.raises(UnweaveError, match="unpin some takes"):
        save(with_takes(tmp_path, 40), path)
    assert len(load(path).takes) == 2


def test_a_project_larger_than_other_text_files_opens(tmp_path):
    """Releases that copied every mark into each take wrote such files."""
    path = tmp_path / "p.unweave"
    path.write_bytes(SAMPLE.read_bytes() + b" " * 2**26)
    assert len(load(path).takes) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs permissions")
def test_a_private_project_stays_private(tmp_path):
    save(project := with_takes(tmp_path, 1), path := tmp_path / "p.unweave")
    path.chmod(0o600)
    save(project, path)
    assert path.stat().st_mode & 0o777 == 0o600
