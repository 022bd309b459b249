"""The filter banks that have a name."""

from functools import cache

import numpy as np

from codec.transforms.bank import FilterBank


def _cdf97() -> FilterBank:
    """Share out the zeros of Daubechies's half-band filter: the real ones go to synthesis."""
    roots = sorted(np.roots([20, 10, 4, 1]), key=lambda root: abs(root.imag))
    factors = [np.array([-0.25, 0.5 - root, -0.25]) for root in roots]
    spline = [1, 4, 6, 4, 1]
    h0 = np.convolve(spline, np.convolve(factors[1], factors[2]).real)
    return FilterBank.from_lowpass(h0, np.convolve(spline, factors[0].real))


@cache
def named_bank(name: str) -> FilterBank:
    if name == "cdf97":
        return _cdf97()
    if name == "sskf53":
        return FilterBank.from_lowpass([-1, 2, 6, 2, -1], [1, 2, 1])
    raise ValueError(f"no filter is called {name!r}")
