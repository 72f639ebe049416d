"""Vectors of 16 numbers, for kernels whose loops are too short for the compiler to vectorise well.

A vector exists only inside a kernel. It has ``+ - * /``, with another or with a number, and LLVM
maps it to the registers that the processor has. A loop over frames reads:

    for n in range(0, frames, LANES):
        count = frames - n
        store(out, (row, n), count, 2 * load(values, (row, n), count))

The last axis of an array must be contiguous. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, register_model

LANES = 16
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDE_LANES = 32 if "+avx512f" in _FEATURES else LANES
"""The lanes of a vector from `load_wide`. A product that keeps four sums needs two registers for
each, or the processor waits for its own results."""
ROWS_AHEAD = 2
"""How far a loop over rows should `prefetch`."""

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
"""A decorator whose function gets the arguments' types; the result is called with their values."""
overload: Callable[[Any], Callable[[Any], Any]] = extending.overload
_Typed = tuple[Any, Callable[..., Any]]
"""An intrinsic's signature, and the function that emits its instructions."""
_INDEX = ir.IntType(32)
_ALIGNMENT = _INDEX(4)
_FAST = ("fast",)
_READ_INTO_THE_SECOND_CACHE = (0, 2, 1)
"""The operands of LLVM's prefetch: for reading, with moderate locality, of data."""


class _VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


@intrinsic
def load(_: Any, array: Any, index: Any, count: Any) -> _Typed:
    """The elements from ``index`` on along the last axis. Lanes from ``count`` on are zero."""
    return _load(_VectorType(array.dtype), array, index)


@intrinsic
def load_wide(_: Any, array: Any, index: Any, count: Any) -> _Typed:
    """`load` with `WIDE_LANES`. The result does not mix with other vectors."""
    return _load(_VectorType(array.dtype, WIDE_LANES), array, index)


def _load(loaded: _VectorType, array: Any, index: Any) -> _Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        pointer = _pointer(context, builder, signature, arguments, vector)
        result = cgutils.alloca_once(builder, vector)
        is_whole = _is_whole(builder, arguments[2], loaded.lanes)
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(builder.load(pointer, align=4), result)
            with partial:
                mask = _first_lanes(context, builder, arguments[2], loaded.lanes)
                operands = [pointer, _ALIGNMENT, mask, ir.Constant(vector, None)]
                builder.store(_masked(builder, "load", vector, vector, operands), result)
        return builder.load(result)

    return loaded(array, index, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, count: Any, value: Any) -> _Typed:
    """Write at most ``count`` lanes, from ``index`` on along the last axis."""
    stored = _like(value, array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, arguments[3], value, stored)
        pointer = _pointer(context, builder, signature, arguments, vector.type)
        is_whole = _is_whole(builder, arguments[2], stored.lanes)
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(vector, pointer, align=4)
            with partial:
                mask = _first_lanes(context, builder, arguments[2], stored.lanes)
                operands = [vector, pointer, _ALIGNMENT, mask]
                _masked(builder, "store", vector.type, ir.VoidType(), operands)

    return types.none(array, index, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> _Typed:
    """Start to bring an element's line into the cache. The index may lie outside the array.

    The processor does not foresee a loop's reading of many short rows, and would wait for each.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments, ir.IntType(8))
        operands = [pointer, *map(_INDEX, _READ_INTO_THE_SECOND_CACHE)]
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), operands)

    return types.none(array, index), emit


@intrinsic
def single(_: Any, value: Any) -> _Typed:
    """A float32 vector: of another vector's lanes, or of one number in each."""
    return _conversion(value, _like(value, types.float32))


@intrinsic
def double(_: Any, value: Any) -> _Typed:
    """Convert a vector to float64."""
    return _conversion(value, _like(value, types.float64))


@intrinsic
def wide(_: Any, number: Any) -> _Typed:
    """A float32 vector of `WIDE_LANES`, with one number in each."""
    return _conversion(number, _VectorType(types.float32, WIDE_LANES))


@intrinsic
def at_least(_: Any, vector: Any, floor: Any) -> _Typed:
    """Each lane, or the floor where that is greater."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = arguments[0]
        least = _as_vector(context, builder, arguments[1], floor, vector)
        return builder.select(builder.fcmp_ordered(">", lanes, least), lanes, least)

    return vector(vector, floor), emit


@intrinsic
def total(_: Any, vector: Any) -> _Typed:
    """The sum of the lanes, as a number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        [lanes] = arguments
        while (half := lanes.type.count // 2) > 0:
            low = builder.shuffle_vector(lanes, lanes, _indices(list(range(half))))
            high = builder.shuffle_vector(lanes, lanes, _indices(list(range(half, 2 * half))))
            lanes = builder.fadd(low, high)
        return builder.extract_element(lanes, _INDEX(0))

    return vector.dtype(vector), emit


def _add_operator(operation: Any, in_place: Any, instruction: str) -> None:
    """Define an operator on vectors, whose result has the precision of the first."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> _Typed:
        result = left if isinstance(left, _VectorType) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _as_vector(context, builder, arguments[0], left, result)
            second = _as_vector(context, builder, arguments[1], right, result)
            return getattr(builder, instruction)(first, second, flags=_FAST)

        return result(left, right), emit

    @overload(in_place)
    @overload(operation)
    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        has_vector = isinstance(left, _VectorType) or isinstance(right, _VectorType)
        return implementation if has_vector else None


_add_operator(operator.add, operator.iadd, "fadd")
_add_operator(operator.sub, operator.isub, "fsub")
_add_operator(operator.mul, operator.imul, "fmul")
_add_operator(operator.truediv, operator.itruediv, "fdiv")


def _conversion(value: Any, converted: _VectorType) -> _Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(context, builder, arguments[0], value, converted)

    return converted(value), emit


def _like(given: Any, dtype: Any) -> _VectorType:
    """A vector of ``dtype``, with the lanes of the numba type ``given`` if that has any."""
    return _VectorType(dtype, given.lanes if isinstance(given, _VectorType) else LANES)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: _VectorType) -> Any:
    """A value of the numba type ``given``, as this type of vector."""
    dtype = vector.dtype
    wanted = context.get_value_type(vector)
    if not isinstance(given, _VectorType):
        number = context.cast(builder, value, given, dtype)
        first = builder.insert_element(ir.Constant(wanted, None), number, _INDEX(0))
        return builder.shuffle_vector(first, first, _indices([0] * vector.lanes))
    if given.dtype == dtype:
        return value
    convert = builder.fpext if dtype == types.float64 else builder.fptrunc
    return convert(value, wanted)


def _indices(numbers: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(numbers)), numbers)


def _is_whole(builder: Any, count: Any, lanes: int) -> Any:
    return builder.icmp_signed(">=", count, count.type(lanes))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """The address of an element. The first two arguments are an array and an index."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    places = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    index = [context.cast(builder, place, kind, types.intp) for place, kind in places]
    element = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(element, vector.as_pointer())


def _first_lanes(context: Any, builder: Any, count: Any, lanes: int) -> Any:
    """A mask that is true in the lanes before ``count``."""
    counts = _as_vector(context, builder, count, types.intp, _VectorType(types.int32, lanes))
    return builder.icmp_signed("<", _indices(list(range(lanes))), counts)


def _masked(builder: Any, verb: str, vector: Any, result: Any, operands: list[Any]) -> Any:
    """Call LLVM's masked load or store. Whole vectors avoid it, as some processors have none."""
    bits = 64 if isinstance(vector.element, ir.DoubleType) else 32
    return _call(builder, f"llvm.masked.{verb}.v{vector.count}f{bits}.p0", result, operands)


def _call(builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)
