"""The caller's arguments, checked once. Each error names the argument."""

from collections.abc import Collection, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.project.values import MAX_SOURCES


def checked_array(name: str, value: ArrayLike, *shapes: Sequence[int | None]) -> Array:
    """A finite copy in double precision, with one of these shapes. None stands for any length."""
    try:
        array = np.array(value, np.complex128 if np.iscomplexobj(value) else np.float64)
    except (TypeError, ValueError):
        raise UnweaveError(f"{name} is not an array of numbers") from None
    if not any(_has_shape(array, shape) for shape in shapes):
        wanted = " or ".join(str(tuple(shape)).replace("None", "any") for shape in shapes)
        raise UnweaveError(f"{name} has the shape {array.shape}, and should have {wanted}")
    if not np.isfinite(array).all():
        raise UnweaveError(f"{name} holds a value that is not finite")
    return array


def non_negative(name: str, value: ArrayLike, *shapes: Sequence[int | None]) -> Array:
    """A `checked_array` of powers or weights."""
    array = checked_array(name, value, *shapes)
    if np.iscomplexobj(array) or array.min() < 0 or not array.any():
        raise UnweaveError(f"{name} must be real, never negative, and not all zero")
    return array


def if_given(name: str, value: ArrayLike | None, shape: Sequence[int | None]) -> Array | None:
    """A `non_negative` matrix that may be left out."""
    return None if value is None else non_negative(name, value, shape)


def transition_matrix(value: ArrayLike, states: int) -> Array:
    """``(from, to)`` probabilities."""
    transitions = non_negative("transitions", value, (states, states))
    if not np.allclose(transitions.sum(axis=1), 1, atol=1e-3):
        raise UnweaveError("each row of transitions must add up to one")
    return transitions


def fixed_names(fixed: Collection[str], holder: object, names: Sequence[str]) -> set[str]:
    """Check which of ``names`` are to be held. ``holder`` must give each of them."""
    chosen = {fixed} if isinstance(fixed, str) else set(fixed)
    for name in sorted(chosen):
        if name not in names:
            raise UnweaveError(f"fixed: {name!r} is not one of {', '.join(names)}")
        if getattr(holder, name) is None:
            raise UnweaveError(f"{name} is fixed, but was not given")
    return chosen


def check_count(name: str, value: object, *, least: int = 1) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise UnweaveError(f"{name} must be a whole number of at least {least}")


def check_sources(sources: Sequence[object], kind: type) -> None:
    if not isinstance(sources, Sequence) or not all(isinstance(each, kind) for each in sources):
        raise UnweaveError(f"sources must be a list of {kind.__name__}")
    if not 1 <= len(sources) <= MAX_SOURCES:
        raise UnweaveError(f"there must be from 1 to {MAX_SOURCES} sources")


def _has_shape(array: Array, shape: Sequence[int | None]) -> bool:
    if array.ndim != len(shape) or not array.size:
        return False
    return all(wanted in (None, size) for size, wanted in zip(array.shape, shape, strict=True))
