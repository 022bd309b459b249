"""The Gabor functions whose outer products are the atoms."""

from collections.abc import Sequence
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Gabor(NamedTuple):
    """One entry of a dictionary."""

    period: int
    scale: float
    cycles: int
    """Cycles in `period` samples: the paper's ξ."""
    phase: float
    length: int
    share: int
    """How often it is chosen, in percent, which sets its code. `train_paper_coders` counts it."""

    def taps(self) -> NDArray[np.float64]:
        """Eq. 7, with unit norm. The window is exp(−πt²): eq. 8 is printed without the minus."""
        n = np.arange(self.length) - self.length // 2
        window = np.exp(-pi * (n / self.scale) ** 2)
        wave = window * np.cos(2 * pi * self.cycles * n / self.period + self.phase)
        return wave / np.linalg.norm(wave)


Dictionaries = Sequence[Sequence[Sequence[Gabor]]]
"""For each band, its vertical and its horizontal entries."""

FULL_BAND = tuple(
    Gabor(16, *entry)
    for entry in (
        (1, 0, 0, 1, 9),
        (3, 0, 0, 5, 6),
        (5, 0, 0, 9, 6),
        (7, 0, 0, 11, 4),
        (9, 0, 0, 15, 3),
        (12, 0, 0, 21, 2),
        (14, 0, 0, 23, 1),
        (17, 0, 0, 29, 1),
        (20, 0, 0, 35, 3),
        (1.4, 1, pi / 2, 3, 13),
        (5, 1, pi / 2, 9, 8),
        (12, 1, pi / 2, 21, 4),
        (16, 1, pi / 2, 27, 2),
        (20, 1, pi / 2, 35, 3),
        (4, 2, 0, 7, 6),
        (4, 3, 0, 7, 4),
        (8, 3, 0, 13, 5),
        (4, 4, 0, 7, 5),
        (4, 2, pi / 4, 7, 9),
        (4, 4, pi / 4, 7, 6),
    )
)
"""Table 1."""

SUBBAND = tuple(
    Gabor(8, *entry)
    for entry in (
        (1, 0, 0, 1, 5),
        (1.4, 0, 0, 3, 9),
        (3, 0, 0, 5, 8),
        (4, 0, 0, 7, 5),
        (7, 0, 0, 11, 3),
        (9, 0, 0, 15, 1),
        (10, 0, 0, 17, 3),
        (3, 1, pi / 2, 5, 11),
        (7, 1, pi / 2, 11, 5),
        (10, 1, pi / 2, 17, 3),
        (1.4, 3, 0, 3, 4),
        (4, 3, 0, 7, 24),
        (1.4, 4, 0, 3, 9),
        (1.4, 2, pi / 4, 3, 10),
    )
)
"""Table 2(a). The first eight are printed. The rest follow from table 1 by section 3.1: halve the
length to an odd number, take the scale that goes with that length, and drop what then repeats or
vanishes. That leaves 15 where the paper has 14, so the 13-tap sine, all but a repeat, goes too."""

HIGH_ENTRIES = (0, 1, 7, 10, 11, 12, 13)
"""Table 2(b), as places in `SUBBAND`."""
