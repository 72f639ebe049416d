"""Unweave takes a recording apart with its user's help.

The names in ``__all__`` are the public interface, and keep working in every later release.
The modules beneath are internal.
"""

from unweave.errors import UnweaveError, UnweaveWarning
from unweave.library import Result, evaluate, separate, separate_samples
from unweave.project.file import load, save
from unweave.project.guides import Position
from unweave.project.values import Project, Source

__version__ = "0.1.0"
__all__ = [
    "Position",
    "Project",
    "Result",
    "Source",
    "UnweaveError",
    "UnweaveWarning",
    "evaluate",
    "load",
    "save",
    "separate",
    "separate_samples",
]
