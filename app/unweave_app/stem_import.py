"""Taking another separator's stems as the sources."""

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.pipeline import with_stems_from
from unweave.project import Project
from unweave_app.panels.choosers import choose_folder
from unweave_app.session import Session


def import_stems(session: Session, parent: QWidget) -> None:
    """A source for each file of a folder that the user chooses.

    The stems are read first, so that the import is one undo step, and a bad file changes nothing.
    """
    document = session.document

    def adopt(prepared: Project) -> None:
        project = replace(document.project, sources=prepared.sources)
        document.replace_sources("Import stems", project)
        session.results.separate()

    if folder := choose_folder(parent, "The folder with the stems", document.project.audio):
        session.messages.clear()
        session.results.prepare(with_stems_from(document.project, folder), adopt)
