"""Reed-Solomon erasure coding over GF(256).

The cells of a block are the columns of an interleaver, and each row of bytes is a code word: the
values, at x = 0, 1, 2, …, of one polynomial of degree below k. Any k cells fix the polynomial, so
making parity and recovering erasures are the same interpolation.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel

_FIELD_POLYNOMIAL = 0x11D
_ORDER = 255


def _field_tables() -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint8]]:
    powers = [1]
    for _ in range(_ORDER - 1):
        doubled = powers[-1] << 1
        powers.append(doubled ^ _FIELD_POLYNOMIAL if doubled > _ORDER else doubled)
    exp = np.array(powers)
    log = np.zeros(_ORDER + 1, np.int64)
    log[exp] = np.arange(_ORDER)
    product = exp[np.add.outer(log, log) % _ORDER].astype(np.uint8)
    product[0, :] = product[:, 0] = 0
    return exp, log, product


_EXP, _LOG, _PRODUCT = _field_tables()


@kernel
def interpolate(
    block: NDArray[np.uint8],
    known: NDArray[np.bool_],
    start: int,
    stop: int,
    log_span: NDArray[np.int64],
) -> None:
    """Fill those cells from ``start`` to ``stop`` that are not ``known``, from those that are.

    This is Lagrange's formula: f(x) = Σ f(i) · span(x) / (span(i) · (x − i)), over the known i.
    span(x) is the product of x − i over the known i other than x. Subtraction is XOR.
    ``log_span`` is room to work in, a number for each cell.
    """
    cells, width = block.shape
    for x in range(cells):
        total = 0
        for i in range(cells):
            total += _LOG[x ^ i] * known[i]  # log 0 is held as 0, which leaves out i = x
        log_span[x] = total
    for x in range(start, stop):
        if known[x]:
            continue
        block[x] = 0
        for i in range(cells):
            if known[i]:
                weight = _EXP[(log_span[x] - log_span[i] - _LOG[x ^ i]) % _ORDER]
                for byte in range(width):
                    block[x, byte] ^= _PRODUCT[weight, block[i, byte]]
