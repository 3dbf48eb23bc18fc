"""Eight float64 values that kernels treat as one, in vector registers.

The loops that matter here are 8 to 32 items long and end in a minimum or a test. LLVM does not
vectorise those without `fastmath`, so kernels use explicit vectors. Each operation is defined here
in NumPy, which documents it and runs when the JIT is off. The table at the end maps it to its LLVM
code in `simd_llvm`. Arithmetic and `abs` work by lane, and a float stands for eight copies.

`Singles` are `SINGLES_WIDTH` float32 values. They take the same operations, and serve only for
lower bounds: no result may depend on how they round. `Rough` lanes are 16 float32 values on every
processor. They serve for guesses that steer a solver, which must not depend on the machine.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin

from . import simd_llvm as llvm
from .jit import Floats, Integers, inline
from .simd_llvm import LANES, ROUGH, ROUGH_WIDTH, SINGLES, SINGLES_WIDTH, WIDTH, declare, on_lanes

Lanes = Any
Singles = Any
Rough = Any
Index = int | tuple[int, ...]


def _span(index: Index, count: int = WIDTH) -> tuple[int | slice, ...]:
    *outer, start = index if isinstance(index, tuple) else (index,)
    return (*outer, slice(start, start + count))


def load(array: np.ndarray, index: Index) -> Lanes:
    """Read eight floats along the last axis of a C-ordered array, from `index` on."""
    return array[_span(index)].astype(np.float64)


def store(array: np.ndarray, index: Index, values: Lanes) -> None:
    """Write eight values along the last axis of a C-ordered array, from `index` on."""
    array[_span(index, len(values))] = values


def load_singles(array: np.ndarray, index: Index) -> Singles:
    """Do what `load` does, for `Singles`."""
    return array[_span(index, SINGLES_WIDTH)].copy()


def gather(values: Floats, positions: Integers, index: Index) -> Lanes:
    """Read `values` at the eight unsigned `positions` from `index` on."""
    return values[positions[_span(index)]].astype(np.float64)


def load_rough(array: np.ndarray, index: Index) -> Rough:
    """Do what `load` does, for `Rough` lanes."""
    return array[_span(index, ROUGH_WIDTH)].copy()


def gather_rough(values: np.ndarray, positions: Integers, index: Index) -> Rough:
    """Do what `gather` does, for `Rough` lanes."""
    return values[positions[_span(index, ROUGH_WIDTH)]]


def prefetch(array: np.ndarray, index: Index) -> None:
    """Start to bring an item into the cache. This changes nothing but the time."""


def repeat(value: float) -> Lanes:
    """Fill every lane with `value`."""
    return np.full(WIDTH, value)


def repeat_singles(value: float) -> Singles:
    return np.full(SINGLES_WIDTH, value, np.float32)


def repeat_rough(value: float) -> Rough:
    return np.full(ROUGH_WIDTH, value, np.float32)


def multiply_add(left: Lanes, right: Lanes, addend: Lanes) -> Lanes:
    """Return `left * right + addend`, rounded once or twice as the processor prefers."""
    return left * right + addend


def root(values: Lanes) -> Lanes:
    """Take the square root by lane."""
    return np.sqrt(values)


def low_root(values: Singles) -> Singles:
    """Take the root of finite values, quickly.

    Before its one rounding, the result may be too low by 2**-27 of itself plus 2**-60.
    """
    return np.sqrt(values)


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
    return int.from_bytes(np.packbits(left < right, bitorder="little").tobytes(), "little")


def lowest_bit(mask: int) -> int:
    """Return the position of the lowest set bit of a non-zero mask."""
    return int(mask & -mask).bit_length() - 1


def first_lane(values: Lanes) -> float:
    """Return the value in lane 0."""
    return values[0]


def least(values: Lanes) -> float:
    """Return the minimum over lanes, none of which is NaN."""
    return float(values.min())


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


def _declare_kind(kind: Any, loader: Any, repeater: Any, gatherer: Any = None) -> None:
    """Compile the functions that make one kind of lanes."""
    declare(loader, lambda array, _: kind if array.layout == "C" else None)
    declare(repeater, lambda _: kind)
    lower_builtin(loader, types.Array, types.Any)(llvm.emit_load)
    lower_builtin(repeater, types.float64)(llvm.emit_repeat)
    if gatherer:
        declare(gatherer, lambda _, positions, __: kind if positions.layout == "C" else None)
        lower_builtin(gatherer, types.Array, types.Array, types.Any)(llvm.emit_gather)


_declare_kind(LANES, load, repeat, gather)
_declare_kind(SINGLES, load_singles, repeat_singles)
_declare_kind(ROUGH, load_rough, repeat_rough, gather_rough)
declare(store, lambda array, *_: types.none if array.layout == "C" else None)
declare(prefetch, lambda *_: types.none)
declare(lowest_bit, lambda _: types.int64)
lower_builtin(store, types.Array, types.Any, type(LANES))(llvm.emit_store)
lower_builtin(prefetch, types.Array, types.Any)(llvm.emit_prefetch)
lower_builtin(lowest_bit, types.int64)(llvm.emit_lowest_bit)

for _operators, _emit in {
    (operator.add, operator.iadd): ir.IRBuilder.fadd,
    (operator.sub, operator.isub): ir.IRBuilder.fsub,
    (operator.mul, operator.imul): ir.IRBuilder.fmul,
    (operator.truediv,): ir.IRBuilder.fdiv,
}.items():
    for _operator in _operators:
        on_lanes(_operator, 2, _emit)
on_lanes(operator.pow, 2, lambda builder, x, y: llvm.emit_call(builder, "pow", x, y))
on_lanes(abs, 1, lambda builder, x: llvm.emit_call(builder, "fabs", x))
on_lanes(root, 1, lambda builder, x: llvm.emit_call(builder, "sqrt", x))
on_lanes(low_root, 1, llvm.emit_low_root)
on_lanes(multiply_add, 3, lambda builder, *values: llvm.emit_call(builder, "fmuladd", *values))
on_lanes(if_below, 4, llvm.emit_choose)
on_lanes(smaller, 2, llvm.emit_smaller)
on_lanes(larger, 2, lambda builder, x, y: llvm.emit_choose(builder, y, x, x, y))
on_lanes(below, 2, llvm.emit_mask, types.int64)
on_lanes(first_lane, 1, llvm.emit_first_lane, types.float64)
on_lanes(least, 1, lambda builder, x: llvm.emit_fold(builder, x, llvm.emit_smaller), types.float64)
on_lanes(total, 1, lambda builder, x: llvm.emit_fold(builder, x, ir.IRBuilder.fadd), types.float64)
on_lanes(shift_in, 2, llvm.emit_shift_in)
