"""Saving the project, with the questions that go with it."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog

import unweave
from unweave.project import PROJECT_SUFFIX
from unweave_app.document.stamps import stamp_of
from unweave_app.menus.context import Context
from unweave_app.panels.choosers import suggested_folder
from unweave_app.panels.widgets import ask


def save(context: Context) -> bool:
    """Save the project, asking where if it has no file yet. Returns whether it was saved."""
    path = context.document.path
    if path is None:
        return save_as(context)
    if stamp_of(path) not in ("", context.document.stamp):
        question = f"Another window or program has changed {path.name}. Replace those changes?"
        answer = ask(context.parent, question, "Save As…", "Replace")
        if answer != "Replace":
            return answer is not None and save_as(context)
    return _save_to(context, path)


def save_as(context: Context) -> bool:
    """Save the project where the user says. Returns whether it was saved."""
    path = ask_where(context)
    return path is not None and _save_to(context, path)


def may_close(context: Context) -> bool:
    """Whether the project may be closed: it is unchanged, or the user saves or discards it."""
    if context.document.history.isClean():
        return True
    answer = ask(context.parent, "Save the changes to this project?", "Save", "Discard")
    if answer == "Save":
        return save(context)
    return answer == "Discard"


def ask_where(context: Context) -> Path | None:
    """The path that the user picks for the project, with its suffix, or None if cancelled."""
    audio = context.document.project.audio
    suggestion = context.document.path or suggested_folder(audio) / f"{audio.stem}{PROJECT_SUFFIX}"
    name, _ = QFileDialog.getSaveFileName(
        context.parent, "Save the project", str(suggestion), f"Unweave projects (*{PROJECT_SUFFIX})"
    )
    if not name:
        return None
    if name.lower().endswith(PROJECT_SUFFIX):
        return Path(name)
    # The chooser has asked about replacing only the name that was typed.
    path = Path(name + PROJECT_SUFFIX)
    if path.exists() and not ask(context.parent, f"Replace {path.name}?", "Replace"):
        return None
    return path


def _save_to(context: Context, path: Path) -> bool:
    session = context.session
    document = context.document
    try:
        unweave.save(document.to_save(), path)
    except unweave.UnweaveError as error:
        session.messages.error(str(error))
        return False
    document.path = path
    document.stamp = stamp_of(path)
    document.history.setClean()
    document.changed.emit()
    session.autosave.discard()
    session.results.cache_stems()
    session.preferences.add_recent(path)
    return True
