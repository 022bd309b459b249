"""Eight float32 values, or a group of sixteen int32, that a kernel handles as one.

The compiler vectorises long loops by itself, but not rows as short as a block's. These generic
vectors become SIMD instructions on any processor, and round exactly as scalars do. Offsets count
elements from the start of a C-contiguous array. NUMBA_BOUNDSCHECK=1 checks them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), 2 * LANES)
_ALIGNMENT = ir.IntType(32)(4)
_CACHE_LINE_BYTES = 64


class _Lanes(types.Type):
    pass


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, type_: models.PrimitiveModel(manager, type_, _VECTOR))


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """An array that starts a line of the cache, so that no aligned vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE_BYTES :][:size].view(dtype).reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: Any = None) -> Any:
    """Of the first of ``count`` values, or of eight."""
    array, offset = (
        context.make_array(signature.args[0])(context, builder, arguments[0]),
        arguments[1],
    )
    if context.enable_boundscheck:
        whole = offset.type(LANES)
        count = builder.select(
            builder.icmp_signed("<", count or whole, whole), count or whole, whole
        )
        with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
            for index in (offset, builder.add(offset, builder.sub(count, count.type(1)))):
                cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The eight values from ``offset`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _lanes(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    """Write eight values from ``offset`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(array, types.int64, _lanes), emit


def _some(builder: Any, count: Any, whole: Callable[[], Any], part: Callable[[Any], Any]) -> None:
    """Emit ``whole`` for a count of eight or more, else ``part`` with the mask of so many lanes."""
    with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES)), likely=True) as ways:
        with ways[0]:
            whole()
        with ways[1]:
            counts = splat(builder, _INDICES, builder.trunc(count, _INDICES.element))
            part(builder.icmp_signed("<", _INDICES(list(range(LANES))), counts))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def splat(builder: Any, kind: Any, value: Any) -> Any:
    """Emit a vector of this kind with one value in every lane."""
    first = builder.insert_element(kind(None), value, _INDICES.element(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDICES.element, kind.count)(None))


@intrinsic
def load_some(_: Any, array: Any, offset: Any, count: Any) -> Any:
    """Like `load`, but only the first ``count`` values are read. The others are zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, arguments[2])
        result = cgutils.alloca_once(builder, _VECTOR)

        def part(mask: Any) -> None:
            name = f"llvm.masked.load.v{LANES}f32.p0"
            values = _call(builder, name, _VECTOR, address, _ALIGNMENT, mask, _VECTOR(None))
            builder.store(values, result)

        _some(
            builder,
            arguments[2],
            lambda: builder.store(builder.load(address, align=4), result),
            part,
        )
        return builder.load(result)

    return _lanes(array, types.int64, types.int64), emit


@intrinsic
def store_some(_: Any, array: Any, offset: Any, values: Any, count: Any) -> Any:
    """Like `store`, but only the first ``count`` values are written."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, arguments[3])
        name = f"llvm.masked.store.v{LANES}f32.p0"
        _some(
            builder,
            arguments[3],
            lambda: builder.store(arguments[2], address, align=4),
            lambda mask: _call(
                builder,
                name,
                ir.VoidType(),
                arguments[2],
                address,
                _ALIGNMENT,
                mask,
            ),
        )

    return types.none(array, types.int64, _lanes, types.int64), emit


def _shuffle(order: list[int]) -> Any:
    """The signature and emitter that put the sixteen values of two vectors in this order."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = (_INDICES(order[:LANES]), _INDICES(order[LANES:]))
        shuffled = [builder.shuffle_vector(*arguments, half) for half in halves]
        return context.make_tuple(builder, signature.return_type, shuffled)

    return types.UniTuple(_lanes, 2)(_lanes, _lanes), emit


@intrinsic
def interleave(_: Any, evens: Any, odds: Any) -> Any:
    """Sixteen values that take turns from the two."""
    return _shuffle([place // 2 + place % 2 * LANES for place in range(2 * LANES)])


@intrinsic
def deinterleave(_: Any, first: Any, second: Any) -> Any:
    """Of sixteen values, those at even places and those at odd ones."""
    return _shuffle([*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)])


def integers_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Emit the address of sixteen int32 values."""
    address = _address(context, builder, types.none(kind), (array, offset))
    return builder.bitcast(address, INTEGERS.as_pointer())


@intrinsic
def nonzero_bits(_: Any, levels: Any, offset: Any) -> Any:
    """Bit i says whether the value at ``offset`` + i is nonzero, for sixteen int32 values."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = builder.load(integers_at(context, builder, signature.args[0], *arguments), align=4)
        nonzero = builder.icmp_signed("!=", loaded, INTEGERS(None))
        return builder.zext(builder.bitcast(nonzero, ir.IntType(2 * LANES)), ir.IntType(64))

    return types.int64(levels, types.int64), emit


@intrinsic
def add_packed(
    _: Any, sums: Any, offset: Any, weights: Any, start: Any, low: Any, high: Any
) -> Any:
    """Add sixteen int32 weights to sums: the top byte times ``high``, the rest times ``low``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = integers_at(context, builder, signature.args[0], *arguments[:2])
        source = builder.load(
            integers_at(context, builder, signature.args[2], *arguments[2:4]), align=4
        )
        result = builder.load(target, align=4)
        for mask, factor in zip((0xFFFFFF, ~0xFFFFFF), arguments[4:], strict=True):
            factors = splat(builder, INTEGERS, builder.trunc(factor, INTEGERS.element))
            part = builder.and_(source, INTEGERS([mask] * INTEGERS.count))
            result = builder.add(result, builder.mul(part, factors))
        builder.store(result, target, align=4)

    return types.none(sums, types.int64, weights, *[types.int64] * 3), emit


@intrinsic
def sum_of_sixteen(_: Any, values: Any, offset: Any) -> Any:
    """Of the int32 values from ``offset`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = builder.load(integers_at(context, builder, signature.args[0], *arguments), align=4)
        return _call(builder, "llvm.vector.reduce.add.v16i32", INTEGERS.element, loaded)

    return types.int32(values, types.int64), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), emit


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return splat(builder, _VECTOR, arguments[0])

    return _lanes(types.float32), emit


@intrinsic
def sum_lanes(_: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_lanes), emit


@intrinsic
def magnitude(_: Any, values: Any) -> Any:
    """The absolute value of each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.fabs.v{LANES}f32", _VECTOR, *arguments)

    return _lanes(_lanes), emit


@intrinsic
def minimum(_: Any, first: Any, second: Any) -> Any:
    """The lesser value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def hadamard(_: Any, values: Any) -> Any:
    """The Hadamard transform across the lanes, without its factor of 1/√8."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):
            signs = _VECTOR([-1.0 if lane & distance else 1.0 for lane in range(LANES)])
            partners = _INDICES([lane ^ distance for lane in range(LANES)])
            swapped = builder.shuffle_vector(sums, sums, partners)
            sums = builder.fadd(builder.fmul(sums, signs), swapped)
        return sums

    return _lanes(_lanes), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments)
    )


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
