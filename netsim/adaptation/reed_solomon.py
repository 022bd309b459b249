"""Reed-Solomon erasure coding over GF(256).

The cells of a block are the columns of an interleaver, and each row of bytes is a code word: the
values, at x = 0, 1, 2, …, of one polynomial of degree below k. Any k cells fix the polynomial, so
making parity and mending erasures are the same interpolation.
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


def interpolate(
    blocks: NDArray[np.uint8], known: NDArray[np.bool_], wanted: NDArray[np.bool_]
) -> None:
    """Fill the ``wanted`` cells of each block, which must be zero, from its ``known`` ones.

    ``blocks`` is indexed by block, cell and byte, and the masks by block and cell.
    """
    for_each_cell = np.empty(blocks.shape[1], np.int64)
    busy = np.flatnonzero(wanted.any(axis=1))
    _interpolate(blocks, known, wanted, busy, for_each_cell, _EXP, _LOG, _PRODUCT)


@kernel
def _interpolate(
    blocks: NDArray[np.uint8],
    known: NDArray[np.bool_],
    wanted: NDArray[np.bool_],
    busy: NDArray[np.int64],
    log_span: NDArray[np.int64],
    exp: NDArray[np.int64],
    log: NDArray[np.int64],
    product: NDArray[np.uint8],
) -> None:
    """Lagrange's formula: f(x) = Σ f(i) · span(x) / (span(i) · (x − i)), over the known i.

    span(x) is the product of x − i over the known i other than x. Subtraction is XOR.
    """
    _, cells, width = blocks.shape
    for block in busy:
        for x in range(cells):
            total = 0
            for i in range(cells):
                total += log[x ^ i] * known[block, i]  # log[0] is 0, which leaves out i = x
            log_span[x] = total
        for x in range(cells):
            if not wanted[block, x]:
                continue
            for i in range(cells):
                if known[block, i]:
                    weight = exp[(log_span[x] - log_span[i] - log[x ^ i]) % _ORDER]
                    for byte in range(width):
                        blocks[block, x, byte] ^= product[weight, blocks[block, i, byte]]
