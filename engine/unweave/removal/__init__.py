"""Taking one sound out, and leaving the rest untouched. docs/removal.md describes the method.

    A passing sound   `passing`, from its `surroundings`, a `view` under each window, and `filling`
    Its repeats       `similar`, by a `template`
    Steady noise      `noise`, from a `noise_profile`
    Hum               `hum`

Each gives the samples to subtract from a `remainder.Sound`.
"""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
