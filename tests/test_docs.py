"""The manual's examples work, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

import unweave
from unweave import load

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert found
    return found


def test_the_library_example_runs_every_method():
    names = {}
    exec(blocks("library.md", "python")[0], names)
    assert list(names["result"].stems) == ["hum", "ticks"]


@pytest.mark.parametrize(
    ("name", "least_sdr"),
    [("gem", 10), ("multichannel_nmf", 6), ("projet", 10), ("fshmm", 6), ("vem", 7)],
)
@pytest.mark.usefixtures("one_core")
def test_each_papers_example_separates(name, least_sdr):
    assert runpy.run_path(str(ROOT / "docs/examples" / f"{name}.py"))["sdr"].min() > least_sdr


def test_the_reference_names_all_that_is_public():
    page = (ROOT / "docs/library.md").read_text("utf-8")
    assert [name for name in unweave.__all__ if not re.search(rf"`{name}\b", page)] == []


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
