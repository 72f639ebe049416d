"""Scaling between the caller's units and the methods', which work near one in single precision.

Every unit is a power of two, so that scaling rounds nothing.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Generic, TypeVar

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError, UnweaveWarning

Key = TypeVar("Key")

_WIDEST_MIXTURE = 1e100
"""The factor from one within which a mixture's peak lies, so its power fits double precision."""
_ORDINARY_PEAK = 2.0**8
"""The factor from one within which a matrix's peak needs no unit."""
FURTHEST_START = 2.0**40
"""The furthest factor of a start from the mixture. More, squared, would leave single precision."""
_FURTHEST_FIXED = 1e27
"""The largest factor between a fixed level and the mixture. More overflows or is lost in floors."""
_WIDEST_SINGLE = 2.0**50
"""The unit furthest from one for single precision. Beyond it, results are given in double."""


def level_of(values: Array) -> float:
    """The power of two that is nearest to their root mean square, or one if all are zero."""
    peak = float(np.abs(values).max())
    if not peak:
        return 1.0
    mean_power = np.mean((np.abs(values) / peak) ** 2, dtype=np.float64)
    return _power_of_two(peak * np.sqrt(mean_power))


def check_level(name: str, values: Array) -> None:
    peak = np.abs(values).max()
    if peak and not 1 / _WIDEST_MIXTURE <= peak <= _WIDEST_MIXTURE:
        raise UnweaveError(f"{name} has a peak of {peak:.0e}, which must be from 1e-100 to 1e+100")


def unit_of(matrix: Array) -> float:
    """What brings a matrix's peak near one."""
    peak = float(np.abs(matrix).max())
    return 1.0 if not peak or 1 / _ORDINARY_PEAK <= peak <= _ORDINARY_PEAK else _power_of_two(peak)


def rescaled(values: Array, unit: float) -> Array:
    """A new ``values * unit``, in double precision if single might not hold it."""
    if not 1 / _WIDEST_SINGLE <= unit <= _WIDEST_SINGLE:
        values = values.astype(np.result_type(values, np.float64))
    return values * unit


class Units(Generic[Key]):
    """A unit for each factor of a product, such as W H, however the caller shared out its level.

    ``start`` holds the given factors, divided by their ``units``. A factor that was left out is
    None, and is to start where the product suits the scaled mixture.
    """

    def __init__(
        self,
        factors: Mapping[Key, Array | None],
        unit: float,
        *,
        fixed: Collection[Key] = (),
        carriers: Sequence[Key] | None = None,
    ) -> None:
        """Share out ``unit``, the product's. What the others leave of it goes to the first of
        ``carriers`` (all, by default) that was left out, or else to the first of them."""
        carriers = carriers or list(factors)
        carrier = next((key for key in carriers if factors[key] is None), carriers[0])
        self.units = {
            key: 1.0 if key == carrier or factor is None else unit_of(factor)
            for key, factor in factors.items()
        }
        self.units[carrier] = unit / prod(self.units.values())
        self.start = {
            key: None if factor is None else factor / self.units[key]
            for key, factor in factors.items()
        }
        self._bring_within_reach(carrier, [key for key in factors if key not in fixed])

    def restored(self, key: Key, values: Array) -> Array:
        """A factor in the caller's units."""
        return rescaled(values, self.units[key])

    def _bring_within_reach(self, carrier: Key, learned: Sequence[Key]) -> None:
        """Move a product that is too far from the mixture, by the level of a learned factor."""
        values = self.start[carrier]
        if values is None:
            return
        level = level_of(values)
        excess = level / min(max(level, 1 / FURTHEST_START), FURTHEST_START)
        if learned:
            self.start[carrier] = values / excess
            self.units[carrier] *= excess
            self.units[learned[0]] /= excess
        elif level > _FURTHEST_FIXED:
            raise UnweaveError(
                f"the fixed matrices are {level:.0e} times too large for the mixture"
            )
        elif level < 1 / _FURTHEST_FIXED:
            message = "a source's fixed matrices are so small beside the mixture that it is silent"
            warnings.warn(message, UnweaveWarning, stacklevel=2)


def _power_of_two(value: float) -> float:
    return float(2 ** np.round(np.log2(value)))
