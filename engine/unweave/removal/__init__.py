"""Taking one sound out, and leaving the rest untouched. docs/removal.md describes the method.

    A passing sound   `passing`, from its `surroundings`, a `view` under each window, and `filling`
    Its repeats       `similar`, by a `template`
    Steady noise      `noise`, from a `noise_profile`
    Hum               `hum`

Each gives the samples to subtract from a `remainder.Sound`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
