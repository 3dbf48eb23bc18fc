"""The Numba types behind `simd`, and portable LLVM for its operations."""

import itertools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .shipped import cpu_features

WIDTH = 8
_HAS_AVX512 = "avx512f" in cpu_features()
# Float32 lanes fill two of the processor's vector registers. Only kernels may depend on the number.
SINGLES_WIDTH = 32 if _HAS_AVX512 else 16
ROUGH_WIDTH = 16

_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    @property
    def vector(self) -> Any:
        if self.name == "Lanes":
            return ir.VectorType(ir.DoubleType(), WIDTH)
        return ir.VectorType(ir.FloatType(), ROUGH_WIDTH if self.name == "Rough" else SINGLES_WIDTH)


LANES, SINGLES, ROUGH = _LanesType("Lanes"), _LanesType("Singles"), _LanesType("Rough")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _LanesType) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INT32, len(order))(order))


def _converted(builder: Any, value: Any, wanted: Any) -> Any:
    """Convert a number, or a vector of numbers, between float32, float64 and int32."""
    old, new = (getattr(kind, "element", kind) for kind in (value.type, wanted))
    if old == new:
        return value
    if _INT32 in (old, new):
        return builder.sitofp(value, wanted) if old == _INT32 else builder.fptosi(value, wanted)
    return builder.fptrunc(value, wanted) if new == ir.FloatType() else builder.fpext(value, wanted)


def _pack(builder: Any, scalars: list[Any], kind: _LanesType) -> Any:
    vector = kind.vector(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INT32(lane))
    return vector


def _widen(builder: Any, value: Any, kind: _LanesType) -> Any:
    if value.type == kind.vector:
        return value
    first = _pack(builder, [_converted(builder, value, kind.vector.element)], kind)
    return _shuffle(builder, first, first, [0] * kind.vector.count)


def emit_call(builder: Any, name: str, *values: Any) -> Any:
    """Call an intrinsic of LLVM on vectors of one type."""
    kind = values[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def emit_low_root(builder: Any, values: Any) -> Any:
    """Emit `low_root`: with AVX-512, one step of Newton's method from an estimate of 1 / √x.

    That step errs only downwards, but for its last rounding. It takes a fifth of the time of the
    square root instruction, which makes a scan with p = 1 about 1.3 times as fast.
    """
    if not _HAS_AVX512:
        return emit_call(builder, "sqrt", values)
    half, mask = ir.VectorType(ir.FloatType(), SINGLES_WIDTH // 2), ir.IntType(16)(-1)
    signature = ir.FunctionType(half, [half, half, mask.type])
    estimate = cgutils.get_or_insert_function(
        builder.module, signature, "llvm.x86.avx512.rsqrt14.ps.512"
    )
    positive, lanes = builder.fadd(values, values.type(2.0**-120)), list(range(SINGLES_WIDTH))
    low, high = (
        builder.call(estimate, [_shuffle(builder, positive, positive, part), half(0.0), mask])
        for part in (lanes[: half.count], lanes[half.count :])
    )
    inverse = _shuffle(builder, low, high, lanes)
    rough, slope = builder.fmul(values, inverse), builder.fmul(inverse, values.type(0.5))
    miss = emit_call(builder, "fma", builder.fneg(rough), rough, values)
    return emit_call(builder, "fma", miss, slope, rough)


def emit_choose(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Emit `if_below`."""
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def emit_smaller(builder: Any, left: Any, right: Any) -> Any:
    return emit_choose(builder, left, right, left, right)


def emit_fold(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    """Combine all lanes into one value, by repeatedly combining the two halves."""
    while (half := vector.type.count // 2) > 0:
        low = _shuffle(builder, vector, vector, list(range(half)))
        high = _shuffle(builder, vector, vector, list(range(half, 2 * half)))
        vector = combine(builder, low, high)
    return emit_first_lane(builder, vector)


def emit_mask(builder: Any, left: Any, right: Any) -> Any:
    """Emit `below`."""
    bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(left.type.count))
    return builder.zext(bits, ir.IntType(64))


def declare(function: Any, result_for: Callable[..., types.Type | None]) -> None:
    """Tell Numba what `function` returns, given its argument types."""

    def generic(_: Any, arguments: tuple[types.Type, ...], __: Any) -> Any:
        result = result_for(*arguments)
        return None if result is None else result(*map(types.unliteral, arguments))

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))


def on_lanes(function: Any, arity: int, emit: Callable[..., Any], result: Any = None) -> None:
    """Compile `function` with `emit` when its arguments are floats and lanes of one kind.

    It returns those lanes, unless `result` is another type.
    """

    def kind_of(arguments: tuple[types.Type, ...]) -> Any:
        kinds = {kind for kind in arguments if not isinstance(kind, types.Float)}
        return kinds.pop() if kinds in ({LANES}, {SINGLES}, {ROUGH}) else None

    def lower(_: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        value = emit(builder, *(_widen(builder, x, kind_of(signature.args)) for x in values))
        return _converted(builder, value, ir.DoubleType()) if result == types.float64 else value

    declare(function, lambda *arguments: (kind := kind_of(arguments)) and (result or kind))
    for kinds in itertools.product((_LanesType, types.Float), repeat=arity):
        if _LanesType in kinds:
            lower_builtin(function, *kinds)(lower)


def _address(
    context: Any, builder: Any, kinds: Any, array: Any, index: Any, count: int = WIDTH
) -> Any:
    """Point at the first of `count` items; under bounds checking, check the first and the last."""
    array_type, index_type = kinds
    if hasattr(index_type, "types"):
        parts = zip(cgutils.unpack_tuple(builder, index), index_type.types, strict=True)
    else:
        parts = zip([index], [index_type], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    view = context.make_array(array_type)(context, builder, array)
    last = [*indices[:-1], builder.add(indices[-1], indices[-1].type(count - 1))]
    checked = context.enable_boundscheck
    if checked:
        cgutils.get_item_pointer(context, builder, array_type, view, last, boundscheck=True)
    return cgutils.get_item_pointer(
        context, builder, array_type, view, indices, boundscheck=checked
    )


def emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = signature.return_type.vector
    pointer = _address(context, builder, signature.args, values[0], values[1], vector.count)
    stored = ir.VectorType(context.get_data_type(signature.args[0].dtype), vector.count)
    loaded = builder.load(builder.bitcast(pointer, stored.as_pointer()), align=4)
    return _converted(builder, loaded, vector)


def emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index, vector = values
    pointer = _address(context, builder, signature.args[:2], array, index, vector.type.count)
    stored = ir.VectorType(context.get_data_type(signature.args[0].dtype), vector.type.count)
    target = builder.bitcast(pointer, stored.as_pointer())
    builder.store(_converted(builder, vector, stored), target, align=4)
    return context.get_dummy_value()


def emit_gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, kind = signature.args[0], signature.return_type
    first = _address(context, builder, signature.args[1:], values[1], values[2], kind.vector.count)
    view = context.make_array(array_type)(context, builder, values[0])
    scalars = []
    for lane in range(kind.vector.count):
        position = builder.zext(builder.load(builder.gep(first, [_INT32(lane)])), cgutils.intp_t)
        pointer = cgutils.get_item_pointer(
            context, builder, array_type, view, [position], boundscheck=context.enable_boundscheck
        )
        scalars.append(_converted(builder, builder.load(pointer), kind.vector.element))
    return _pack(builder, scalars, kind)


def emit_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, *values)
    pointer = builder.bitcast(address, cgutils.voidptr_t)
    arguments = [pointer, _INT32(0), _INT32(3), _INT32(1)]  # To read, into every level, as data.
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, arguments)
    return context.get_dummy_value()


def emit_repeat(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _widen(builder, values[0], signature.return_type)


def emit_lowest_bit(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.true_bit)


def emit_first_lane(builder: Any, vector: Any) -> Any:
    return builder.extract_element(vector, _INT32(0))


def emit_shift_in(builder: Any, before: Any, values: Any) -> Any:
    return _shuffle(builder, before, values, list(range(WIDTH - 1, 2 * WIDTH - 1)))
