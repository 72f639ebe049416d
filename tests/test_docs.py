"""The manual's examples work, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from unweave import load

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert found
    return found


def test_the_library_example_runs_every_method():
    names = {}
    exec(blocks("command-line.md", "python")[0], names)
    assert list(names["result"].stems) == ["hum", "ticks"]


def test_the_example_project_and_kind_load(tmp_path, home):
    project, kind = blocks("project-file.md", "json")
    (home / "kinds").mkdir()
    (home / "kinds/piano.json").write_text(kind)
    (tmp_path / "p.unweave").write_text(project.replace('"voice"', '"piano"'))
    loaded = load(tmp_path / "p.unweave")
    assert loaded.model_of(loaded.sources[0]).excitation.W.size == 40


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
