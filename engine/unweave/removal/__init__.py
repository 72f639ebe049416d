"""Taking one sound out, and leaving the rest untouched. docs/removal.md describes the method.

    A passing sound   `passing`, from its `surroundings`, a `view` under each window, and `filling`
    Its repeats       `similar`, by a `template`
    Steady noise      `noise`, from a `noise_profile` and a `noise_level`
    Hum               `hum`, by `hum_search`, `hum_tracking` and `hum_fit`
    Clicks            `clicks`, by `click_search`, `mending` and `click_leftovers`

Each gives the samples to subtract from a `remainder.Sound`, within the limit of `headroom`.
"""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
