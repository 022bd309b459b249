"""95% confidence intervals from one run, by the method of batch means.

The run is cut into equal spans of time. Cells of one span may be as correlated as they like, so
long as the spans are nearly independent of one another.
"""

import math

import numpy as np
from numpy.typing import NDArray

BATCHES = 20
_STUDENT = 2.093
"""The 97.5th percentile of Student's distribution with BATCHES − 1 degrees of freedom."""
_NORMAL = 1.960
_TAIL = 0.025


def ratio_half_width(totals: NDArray[np.number], counts: NDArray[np.int64]) -> float:
    """Half the interval of ``sum(totals) / sum(counts)``, from each batch's part in both."""
    residuals = totals - totals.sum() / counts.sum() * counts
    return _STUDENT * math.sqrt(BATCHES * residuals.var(ddof=1)) / int(counts.sum())


def loss_interval(lost: NDArray[np.int64], offered: NDArray[np.int64]) -> tuple[float, float]:
    """Wilson's interval, for as many independent cells as would give the batches' scatter.

    Unlike a symmetric interval, it stays honest when all losses fell in one or two bursts. With
    no loss there is no scatter to go by, and the bound is that for independent cells.
    """
    cells = int(offered.sum())
    ratio = int(lost.sum()) / cells
    if ratio in (0, 1):
        margin = -math.expm1(math.log(_TAIL) / cells)
        return (1 - margin, 1.0) if ratio else (0.0, margin)
    scatter = ratio_half_width(lost, offered) ** 2 / (ratio * (1 - ratio))
    spread = max(scatter, _NORMAL**2 / cells)
    centre = (ratio + spread / 2) / (1 + spread)
    half_width = math.sqrt(spread * ratio * (1 - ratio) + spread**2 / 4) / (1 + spread)
    return centre - half_width, min(centre + half_width, 1.0)
