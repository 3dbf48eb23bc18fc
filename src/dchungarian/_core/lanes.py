"""Eight float64 values that kernels treat as one, in vector registers.

The loops that matter here are 8 to 32 items long and end in a minimum or a test. LLVM does not
vectorise those without `fastmath`, so kernels spell their vectors out. Each operation is defined
twice: in NumPy, which says what it means and runs when the JIT is off, and as portable LLVM.
Arithmetic and `abs` work lane by lane, and a float stands for eight copies.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .jit import Floats, Integers, inline

WIDTH = 8
Lanes = Any
Index = int | tuple[int, ...]

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)


def _span(index: Index) -> tuple[int | slice, ...]:
    *outer, start = index if isinstance(index, tuple) else (index,)
    return (*outer, slice(start, start + WIDTH))


def load(array: np.ndarray, index: Index) -> Lanes:
    """Read eight floats along the last axis of a C-ordered array, from `index` on."""
    return array[_span(index)].astype(np.float64)


def store(array: Floats, index: Index, values: Lanes) -> None:
    """Write eight values along the last axis of a C-ordered array, from `index` on."""
    array[_span(index)] = values


def gather(values: Floats, positions: Integers, index: Index) -> Lanes:
    """Read `values` at the eight unsigned `positions` from `index` on."""
    return values[positions[_span(index)]]


def prefetch(array: np.ndarray, index: Index) -> None:
    """Start to bring an item into the cache. This changes nothing but the time."""


def repeat(value: float) -> Lanes:
    """Fill every lane with `value`."""
    return np.full(WIDTH, value)


def root(values: Lanes) -> Lanes:
    """Take the square root by lane."""
    return np.sqrt(values)


def arcsin(values: Lanes) -> Lanes:
    """Take the inverse sine by lane."""
    return np.arcsin(values)


def if_below(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """Take `then` where `left < right`, and `otherwise` in the other lanes."""
    return np.where(left < right, then, otherwise)


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """Take the minimum by lane; `right` where either is NaN."""
    return if_below(left, right, left, right)


def larger(left: Lanes, right: Lanes) -> Lanes:
    """Take the maximum by lane; `right` where either is NaN."""
    return if_below(right, left, left, right)


def below(left: Lanes, right: Lanes) -> int:
    """Return an integer whose bit `i` is set if `left < right` in lane `i`."""
    return int(np.packbits(left < right, bitorder="little")[0])


def lowest_bit(mask: int) -> int:
    """Return the position of the lowest set bit of a non-zero mask."""
    return (mask & -mask).bit_length() - 1


def first_lane(values: Lanes) -> float:
    """Return the value in lane 0."""
    return values[0]


def least(values: Lanes) -> float:
    """Return the minimum over lanes, none of which is NaN."""
    return values.min()


def total(values: Lanes) -> float:
    """Return the sum over lanes."""
    return values.sum()


def shift_in(before: Lanes, values: Lanes) -> Lanes:
    """Move `values` up one lane, and fill the first with the last lane of `before`."""
    return np.append(before[-1], values[:-1])


@inline
def least_lane(values: Lanes) -> int:
    """Return the first lane that holds the minimum."""
    return lowest_bit(~below(least(values), values))


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INT32, len(order))(order))


def _pack(builder: Any, scalars: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INT32(lane))
    return vector


def _widen(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = _pack(builder, [value])
    return _shuffle(builder, first, first, [0] * WIDTH)


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _choose(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return _choose(builder, left, right, left, right)


def _fold(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        low = _shuffle(builder, vector, vector, list(range(half)))
        high = _shuffle(builder, vector, vector, list(range(half, 2 * half)))
        vector = combine(builder, low, high)
    return builder.extract_element(vector, _INT32(0))


def _mask(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


def _arcsin(builder: Any, vector: Any) -> Any:
    lanes = (builder.extract_element(vector, _INT32(lane)) for lane in range(WIDTH))
    return _pack(builder, [_call(builder, "asin", lane) for lane in lanes])


def _declare(function: Any, result_for: Callable[..., types.Type | None]) -> None:
    """Tell Numba what `function` returns, given its argument types."""

    def generic(_: Any, arguments: tuple[types.Type, ...], __: Any) -> Any:
        result = result_for(*arguments)
        return None if result is None else result(*map(types.unliteral, arguments))

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))


def _on_lanes(function: Any, arity: int, emit: Callable[..., Any], result: Any = _LANES) -> None:
    """Compile `function` with `emit` when any argument is lanes and the rest are floats."""

    def accepts(*arguments: types.Type) -> bool:
        return _LANES in arguments and set(arguments) <= {_LANES, types.float64}

    def lower(_: Any, builder: Any, __: Any, values: list[Any]) -> Any:
        return emit(builder, *(_widen(builder, value) for value in values))

    _declare(function, lambda *arguments: result if accepts(*arguments) else None)
    for kinds in itertools.product((_LANES, types.float64), repeat=arity):
        if accepts(*kinds):
            lower_builtin(function, *kinds)(lower)


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """Point at the first of eight items; under bounds checking, check the first and the last."""
    array_type, index_type = kinds
    if hasattr(index_type, "types"):
        parts = zip(cgutils.unpack_tuple(builder, index), index_type.types, strict=True)
    else:
        parts = zip([index], [index_type], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    view = context.make_array(array_type)(context, builder, array)
    last = [*indices[:-1], builder.add(indices[-1], indices[-1].type(WIDTH - 1))]
    checked = context.enable_boundscheck
    if checked:
        cgutils.get_item_pointer(context, builder, array_type, view, last, boundscheck=True)
    return cgutils.get_item_pointer(
        context, builder, array_type, view, indices, boundscheck=checked
    )


@lower_builtin(load, types.Array, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _address(context, builder, signature.args, *values)
    item = context.get_data_type(signature.args[0].dtype)
    stored = ir.VectorType(item, WIDTH)
    vector = builder.load(builder.bitcast(pointer, stored.as_pointer()), align=4)
    return vector if stored == _VECTOR else builder.fpext(vector, _VECTOR)


@lower_builtin(store, types.Array, types.Any, _LANES)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _address(context, builder, signature.args[:2], *values[:2])
    builder.store(values[2], builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


@lower_builtin(gather, types.Array, types.Array, types.Any)
def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = _address(context, builder, signature.args[1:], *values[1:])
    array_type = signature.args[0]
    view = context.make_array(array_type)(context, builder, values[0])
    scalars = []
    for lane in range(WIDTH):
        position = builder.zext(builder.load(builder.gep(first, [_INT32(lane)])), cgutils.intp_t)
        pointer = cgutils.get_item_pointer(
            context, builder, array_type, view, [position], boundscheck=context.enable_boundscheck
        )
        scalars.append(builder.load(pointer))
    return _pack(builder, scalars)


@lower_builtin(prefetch, types.Array, types.Any)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = builder.bitcast(
        _address(context, builder, signature.args, *values), cgutils.voidptr_t
    )
    arguments = [pointer, _INT32(0), _INT32(3), _INT32(1)]  # To read, into every level, as data.
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), arguments
    )
    return context.get_dummy_value()


@lower_builtin(repeat, types.float64)
def _repeat(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return _widen(builder, values[0])


@lower_builtin(lowest_bit, types.int64)
def _lowest_bit(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.true_bit)


def _contiguous(array: Any) -> bool:
    return array.layout == "C"


_declare(load, lambda array, _: _LANES if _contiguous(array) else None)
_declare(store, lambda array, *_: types.none if _contiguous(array) else None)
_declare(gather, lambda _, positions, __: _LANES if _contiguous(positions) else None)
_declare(prefetch, lambda *_: types.none)
_declare(repeat, lambda _: _LANES)
_declare(lowest_bit, lambda _: types.int64)

for _operators, _emit in {
    (operator.add, operator.iadd): ir.IRBuilder.fadd,
    (operator.sub, operator.isub): ir.IRBuilder.fsub,
    (operator.mul, operator.imul): ir.IRBuilder.fmul,
    (operator.truediv,): ir.IRBuilder.fdiv,
}.items():
    for _operator in _operators:
        _on_lanes(_operator, 2, _emit)
_on_lanes(operator.pow, 2, lambda builder, x, y: _call(builder, "llvm.pow.v8f64", x, y))
_on_lanes(abs, 1, lambda builder, x: _call(builder, "llvm.fabs.v8f64", x))
_on_lanes(root, 1, lambda builder, x: _call(builder, "llvm.sqrt.v8f64", x))
_on_lanes(arcsin, 1, _arcsin)
_on_lanes(if_below, 4, _choose)
_on_lanes(smaller, 2, _smaller)
_on_lanes(larger, 2, lambda builder, x, y: _choose(builder, y, x, x, y))
_on_lanes(below, 2, _mask, types.int64)
_on_lanes(first_lane, 1, lambda builder, x: builder.extract_element(x, _INT32(0)), types.float64)
_on_lanes(least, 1, lambda builder, x: _fold(builder, x, _smaller), types.float64)
_on_lanes(total, 1, lambda builder, x: _fold(builder, x, ir.IRBuilder.fadd), types.float64)
_on_lanes(shift_in, 2, lambda builder, x, y: _shuffle(builder, x, y, list(range(7, 15))))
