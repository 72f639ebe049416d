"""Changes that touch more than one value of a project."""

from pathlib import Path

from unweave import Project, Source
from unweave_app.document import edits


def test_removing_a_source_takes_its_parts_and_frees_what_was_merged_into_it():
    sources = (
        Source(name="drums"),
        Source(name="kick", part_of="drums"),
        Source(name="shaker", stem="drums"),
        Source(name="voice"),
        Source(name="choir", stem="voice"),
    )
    project = edits.removed(Project(audio=Path("song.wav"), sources=sources), "drums")
    assert project.sources == (Source(name="shaker"), *sources[3:])
    assert list(project.stems()) == ["shaker", "voice"]
