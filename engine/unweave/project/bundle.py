"""A project saved together with copies of the files that it uses."""

import filecmp
import shutil
from itertools import count
from pathlib import Path

from unweave.errors import UnweaveError, reason
from unweave.project.base import map_values
from unweave.project.learned import installed_models
from unweave.project.model import Dictionary
from unweave.project.values import Project
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.safe_files import read_start, replacing
from unweave.runtime.steps import Step, Steps


def copy_files_beside(project: Project, path: Path) -> Steps[Project]:
    """Copy the files into a folder beside ``path``, and return the project that uses the copies."""
    folder, project = path.with_name(f"{path.stem} files"), map_values(project, _by_file)
    files, moved = project.files(), {}
    for index, file in enumerate(files):
        yield Step(index / len(files), f"Copying {file.name}")
        read_start(file, 1)
        try:
            folder.mkdir(exist_ok=True)
            names = (file.name if n == 1 else f"{file.stem} ({n}){file.suffix}" for n in count(1))
            moved[file] = copy = next(
                p
                for p in map(folder.joinpath, names)
                if not p.exists() or filecmp.cmp(file, p, False)
            )
        except OSError as error:
            raise UnweaveError(f"{folder}: {reason(error)}") from None
        if not copy.exists():
            with replacing(copy) as temporary:
                shutil.copyfile(file, temporary)
    return map_values(project, lambda item: moved[item] if isinstance(item, Path) else item)


def _by_file(item: object) -> object:
    """The user's own models are not on other machines, so they are copied too."""
    if isinstance(item, Dictionary) and item.name:
        file = installed_models().get(item.name)
        if file and not file.is_relative_to(shipped_path("models")):
            return Dictionary(file=file)
    return item
