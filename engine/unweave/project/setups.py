"""Set-ups: ready-made lists of sources for common jobs."""

from functools import cache

from msgspec.structs import replace

from unweave.project import schema
from unweave.project.base import Value
from unweave.project.settings import Settings
from unweave.project.values import Project, Source
from unweave.runtime.app_folders import shipped_path


class Setup(Value, frozen=True):
    """The sources, and perhaps the settings, with which to begin a common job."""

    title: str
    """What the window calls it."""
    sources: tuple[Source, ...]
    """The sources, which replace all of the project's."""
    settings: Settings | None = None
    """The settings. Left out, the project keeps its own."""

    def applied_to(self, project: Project) -> Project:
        """The project with this set-up's sources and settings. What was said of the recording's
        channels still holds."""
        own = project.settings
        settings = replace(self.settings or own, channels=own.channels, space=own.space)
        return replace(project, sources=self.sources, settings=settings)


@cache
def shipped_setups() -> dict[str, Setup]:
    """The set-ups that come with Unweave, by the name of their file."""
    paths = sorted(shipped_path("setups").glob("*.json"), key=lambda path: path.stem)
    return {
        path.stem: schema.convert(schema.parse(path.read_text("utf-8")), Setup, path.parent)
        for path in paths
    }
