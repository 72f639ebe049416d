"""Set-ups: ready-made lists of sources for common jobs."""

from functools import cache

from msgspec.structs import replace

from unweave.project import schema
from unweave.project.base import Value
from unweave.project.values import Project, Settings, Source
from unweave.runtime.app_folders import shipped_path


class Setup(Value, frozen=True):
    title: str
    sources: tuple[Source, ...]
    settings: Settings | None = None

    def applied_to(self, project: Project) -> Project:
        return replace(project, sources=self.sources, settings=self.settings or project.settings)


@cache
def shipped_setups() -> dict[str, Setup]:
    paths = sorted(shipped_path("setups").glob("*.json"), key=lambda path: path.stem)
    return {
        path.stem: schema.convert(schema.parse(path.read_text("utf-8")), Setup, path.parent)
        for path in paths
    }
