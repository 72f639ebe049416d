"""Unweave takes a recording apart with its user's help.

The names in ``__all__`` are the public interface, and keep working in every later release.
The modules beneath are internal.
"""

from typing import TYPE_CHECKING

import lazy_loader

from unweave.errors import UnweaveError, UnweaveWarning
from unweave.library import Result, evaluate, separate, separate_samples
from unweave.project.file import load, save
from unweave.project.guides import Position
from unweave.project.learned import LearnedModel
from unweave.project.values import Project, Source

if TYPE_CHECKING:
    from unweave.fits.fshmm import FshmmSource, fit_fshmm
    from unweave.fits.gem import GemSource, fit_gem
    from unweave.fits.gem_factors import GemFactors
    from unweave.fits.iterating import Fit, Iteration
    from unweave.fits.mixtures import stft
    from unweave.fits.models import load_model, save_model, train_model
    from unweave.fits.projet import ProjetSource, fit_projet
    from unweave.fits.vem import VemSource, fit_vem

# These load the compiler, which takes a second, so each waits for its first use.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "fits.fshmm": ["FshmmSource", "fit_fshmm"],
        "fits.gem": ["GemSource", "fit_gem"],
        "fits.gem_factors": ["GemFactors"],
        "fits.iterating": ["Fit", "Iteration"],
        "fits.mixtures": ["stft"],
        "fits.models": ["load_model", "save_model", "train_model"],
        "fits.projet": ["ProjetSource", "fit_projet"],
        "fits.vem": ["VemSource", "fit_vem"],
    },
)

__version__ = "0.2.0"
__all__ = [
    "Fit",
    "FshmmSource",
    "GemFactors",
    "GemSource",
    "Iteration",
    "LearnedModel",
    "Position",
    "Project",
    "ProjetSource",
    "Result",
    "Source",
    "UnweaveError",
    "UnweaveWarning",
    "VemSource",
    "evaluate",
    "fit_fshmm",
    "fit_gem",
    "fit_projet",
    "fit_vem",
    "load",
    "load_model",
    "save",
    "save_model",
    "separate",
    "separate_samples",
    "stft",
    "train_model",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
