"""Taking another separator's stems as the sources."""

from PySide6.QtWidgets import QWidget

from unweave.audio.decode import sounds_in
from unweave.project.guides import Reference
from unweave.project.values import Source
from unweave_app.document import edits
from unweave_app.panels.choosers import choose_folder
from unweave_app.session import Session


def import_stems(session: Session, parent: QWidget) -> None:
    """A source for each file of a folder that the user chooses."""
    project = session.document.project
    if folder := choose_folder(parent, "The folder with the stems", project.audio):
        project = edits.without_sources(project)
        for path in (path for path in sounds_in(folder) if not path.samefile(project.audio)):
            source = Source(name=path.stem.strip() or "stem", reference=Reference(path, stem=True))
            project = edits.added(project, source)
        if project.sources:
            session.document.replace_sources("Import stems", project)
            session.results.separate()
