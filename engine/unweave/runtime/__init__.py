"""How work runs: steps, jobs, threads, kernels, caches, mapped arrays and folders."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
