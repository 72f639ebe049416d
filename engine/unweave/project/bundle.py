"""A project saved together with copies of the files that it uses."""

import filecmp
import shutil
from pathlib import Path

from unweave.errors import UnweaveError, reason
from unweave.project.base import map_values
from unweave.project.learned import installed_models
from unweave.project.model import Dictionary
from unweave.project.values import Project
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.part_files import replacing
from unweave.runtime.safe_files import read_start
from unweave.runtime.steps import Step, Steps


def copy_files_beside(project: Project, path: Path) -> Steps[Project]:
    """The project that uses copies of its files, which are made in a folder beside ``path``."""
    folder = path.with_name(f"{path.stem} files")
    project = with_models_as_files(project)
    files = project.files()
    copies = {}
    for index, file in enumerate(files):
        yield Step(index / len(files), f"Copying {file.name}")
        copies[file] = _copy_into(folder, file)
    return map_values(project, lambda item: copies[item] if isinstance(item, Path) else item)


def with_models_as_files(project: Project) -> Project:
    """The project with each model that the user installed given by its file, and not its name."""
    return map_values(project, _with_model_as_file)


def _copy_into(folder: Path, file: Path) -> Path:
    """The path of the file's copy. An equal file is reused, and no other is replaced."""
    read_start(file, 1)  # raises an error that names the file, if it cannot be read
    try:
        folder.mkdir(exist_ok=True)
        copy = folder / file.name
        number = 1
        while copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            number += 1
            copy = folder / f"{file.stem} ({number}){file.suffix}"
    except OSError as error:
        raise UnweaveError(f"{folder}: {reason(error)}") from None
    if not copy.exists():
        with replacing(copy) as temporary:
            shutil.copyfile(file, temporary)
    return copy


def _with_model_as_file(item: object) -> object:
    if isinstance(item, Dictionary) and item.name:
        file = installed_models().get(item.name)
        if file and not file.is_relative_to(shipped_path("models")):
            return Dictionary(file=file)
    return item
