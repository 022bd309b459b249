"""The filter banks that have a name. Tables and equations are those of Katto (1991)."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache, partial

import numpy as np

from codec.settings import CodecInputError
from codec.transforms.filters.bank import FilterBank
from codec.transforms.filters.blocks import dct, lot, mlt
from codec.transforms.filters.reconstruction import bank_from_taps, nearest_exact, solve_synthesis

QUINCUNX = "quincunx"
"""The one name that is no one-dimensional bank."""
LARGEST_BLOCK = 64

# fmt: off
# Johnston (1980), filters 8A and 16B, from the centre outwards.
_QMF8 = [0.48998080, 0.06942827, -0.07065183, 0.00938715]
_QMF16 = [
    0.4773469, 0.1067987, -0.09530234, -0.01611869,
    0.03596853, -0.001920936, -0.009972252, 0.002898163,
]
# Smith and Barnwell (1986).
_CQF8 = [
    0.0348975582178515, -0.01098301946252854, -0.06286453934951963, 0.223907720892568,
    0.556856993531445, 0.357976304997285, -0.02390027056113145, -0.07594096379188282,
]
_CQF16 = [
    0.02193598203004352, 0.001578616497663704, -0.06025449102875281, -0.0118906596205391,
    0.137537915636625, 0.05745450056390939, -0.321670296165893, -0.528720271545339,
    -0.295779674500919, 0.0002043110845170894, 0.0290669978946796, -0.03533486088708146,
    -0.006821045322743358, 0.02606678468264118, 0.001033363491944126, -0.01435930957477529,
]
# fmt: on
# Tables 4.1 and 4.2: h0 from the centre outwards, by the lengths of h0 and g0.
_OPTIMISED = {
    (5, 3): [0.69280, 0.25, -0.125],
    (9, 3): [0.6875, 0.25, -0.109375, -0.03125, 0.015625],
    (5, 7): [0.6875, 0.25, -0.109375],
    (7, 5): [0.6875, 0.25, -0.109375, -0.00337],
    (2, 2): [1.0],
    (4, 4): [1.0, -0.185],
    (6, 6): [1.0, -0.08437, -0.03438],
    (8, 8): [1.0, -0.05125, -0.055, -0.01625],
}


def _optimised(lengths: tuple[int, int]) -> FilterBank:
    half = _OPTIMISED[lengths]
    h0 = half[::-1] + half[lengths[0] % 2 :]
    return nearest_exact(FilterBank.from_lowpass(h0, solve_synthesis(h0, lengths[1])))


def _cdf97() -> FilterBank:
    """Share out the zeros of Daubechies's half-band filter: the real ones go to synthesis."""
    roots = sorted(np.roots([20, 10, 4, 1]), key=lambda root: abs(root.imag))
    factors = [np.array([-0.25, 0.5 - root, -0.25]) for root in roots]
    spline = [1, 4, 6, 4, 1]
    h0 = np.convolve(spline, np.convolve(factors[1], factors[2]).real)
    return bank_from_taps(h0, np.convolve(spline, factors[0].real))


def _simplified(length: int) -> FilterBank:
    """Section 4.1: h0 is a windowed half-band filter, and h1 is the input less its output."""
    places = np.arange(length) - length // 2
    odd = np.sinc(places / 2) * np.hanning(length + 2)[1:-1] * (places % 2)
    h0 = odd / odd.sum() + (places == 0)  # eq. 4.24
    h1 = 2 * (places == -1) - h0  # eq. 4.4
    return bank_from_taps(h0, h1 * (-1.0) ** places)


_BANKS: dict[str, Callable[[], FilterBank]] = {
    "sskf53": partial(bank_from_taps, [-1, 2, 6, 2, -1], [1, 2, 1]),
    "sskf35": partial(bank_from_taps, [1, 2, 1], [-1, 2, 6, 2, -1]),
    "sskf44": partial(bank_from_taps, [-1, 3, 3, -1], [1, 3, 3, 1]),
    "sskf13": partial(bank_from_taps, [1], [1, 2, 1]),
    "cdf97": _cdf97,
    "qmf8": partial(bank_from_taps, _QMF8[::-1] + _QMF8),
    "qmf16": partial(bank_from_taps, _QMF16[::-1] + _QMF16),
    "cqf8": partial(bank_from_taps, _CQF8),
    "cqf16": partial(bank_from_taps, _CQF16),
    **{f"katto{m}{n}": partial(_optimised, (m, n)) for m, n in _OPTIMISED},
    **{f"simplified{n}": partial(_simplified, n) for n in (3, 7, 11, 15)},
}
_BLOCKS = {"dct": dct, "lot": lot, "mlt": mlt}
_ALIASES = {"97": "cdf97", **dict.fromkeys(("53", "cdf53", "legall", "legall53"), "sskf53")}
NAMES = (*_BANKS, QUINCUNX, *(f"{family}8" for family in _BLOCKS))


def tidy_name(name: str) -> str:
    """``SSKF(5×3)``, ``CDF 9/7`` and ``DCT(8)`` become ``sskf53``, ``cdf97`` and ``dct8``."""
    name = re.sub(r"[\s()/×_-]|(?<=\d)x(?=\d)", "", name.lower())
    return _ALIASES.get(name, name)


@cache
def named_bank(name: str) -> FilterBank:
    """One of `NAMES`, a block transform of another size, or a wavelet of PyWavelets."""
    if name in _BANKS:
        return _BANKS[name]()
    if block := re.fullmatch(r"(dct|lot|mlt)(\d{1,9})", name):
        family, size = block[1], int(block[2])
        if not 2 <= size <= LARGEST_BLOCK or (family != "dct" and size % 2):
            kind = "a size" if family == "dct" else "an even size"
            raise CodecInputError(f"{name} needs {kind} from 2 to {LARGEST_BLOCK}, as in {family}8")
        return _BLOCKS[family](size)
    import pywt

    wavelets = pywt.wavelist(kind="discrete")
    if name in wavelets:
        wavelet = pywt.Wavelet(name)
        return bank_from_taps(wavelet.dec_lo, wavelet.rec_lo)
    if re.fullmatch(r"d\d+|daub.*", name):  # books count taps or zeros
        raise CodecInputError(
            f"no filter is called {name!r}. Daubechies's banks are named by half their "
            "length: db2 has 4 taps, db4 has 8, and so on to db38"
        )
    nearest = get_close_matches(name, [*NAMES, *wavelets], 1)
    raise CodecInputError(
        f"no filter is called {name!r}. {f'Did you mean {nearest[0]}? ' if nearest else ''}"
        f"The names are {', '.join(NAMES)}, and those of PyWavelets, such as db4 and bior6.8"
    )
