"""SIMD for the post-filter: sixteen int32 lanes, each a sum or a pair of int16 values.

Integers give the same picture on every processor, and most multiply and add a pair in one step.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from codec.subband.simd import INTEGERS, integers_at, splat

WORDS = INTEGERS.count
_HALVES = ir.VectorType(ir.IntType(16), 2 * WORDS)
_PRODUCTS = ir.VectorType(ir.IntType(32), 2 * WORDS)


class _Words(types.Type):
    pass


_words = _Words("words")
register_model(_Words)(lambda manager, type_: models.PrimitiveModel(manager, type_, INTEGERS))


@intrinsic
def broadcast_word(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return splat(builder, INTEGERS, arguments[0])

    return _words(types.int32), emit


@intrinsic
def load_words(_: Any, array: Any, offset: Any) -> Any:
    """The sixteen values from ``offset`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(integers_at(context, builder, signature.args[0], *arguments), align=4)

    return _words(array, types.int64), emit


@intrinsic
def multiply_add(_: Any, sums: Any, pairs: Any, weights: Any) -> Any:
    """Add to each sum the inner product of two pairs."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factors = [builder.sext(builder.bitcast(x, _HALVES), _PRODUCTS) for x in arguments[1:]]
        products = builder.mul(*factors)
        first, second = (
            builder.shuffle_vector(products, products, INTEGERS(list(range(half, 2 * WORDS, 2))))
            for half in (0, 1)
        )
        return builder.add(arguments[0], builder.add(first, second))

    return _words(_words, _words, _words), emit


@intrinsic
def store_pairs(
    _: Any, array: Any, offset: Any, first: Any, second: Any, shift: Any, limit: Any
) -> Any:
    """Shift two sets of sums down, clip them to ±``limit``, and write them as pairs."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        shifts, most = (splat(builder, INTEGERS, value) for value in arguments[4:])
        halves = []
        for sums in arguments[2:4]:
            half = builder.ashr(sums, shifts)
            for beyond, bound in ((">", most), ("<", builder.neg(most))):
                half = builder.select(builder.icmp_signed(beyond, half, bound), bound, half)
            halves.append(half)
        low = builder.and_(halves[0], INTEGERS([0xFFFF] * WORDS))
        pairs = builder.or_(low, builder.shl(halves[1], INTEGERS([16] * WORDS)))
        target = integers_at(context, builder, signature.args[0], *arguments[:2])
        builder.store(pairs, target, align=4)

    return types.none(array, types.int64, _words, _words, types.int32, types.int32), emit
