"""Confidence intervals from one run by batch means, and for a count of losses that come in bursts.

The run is cut into equal spans of time. Cells of one span may be as correlated as they like, so
long as the spans are nearly independent of one another.
"""

import math

import numpy as np
from numpy.typing import NDArray

BATCHES = 20
PLENTY_OF_EVENTS = 100
"""With more loss events than this, a mean is nearly normal, and its scatter can be trusted."""
_STUDENT = 2.093
"""The 97.5th percentile of Student's distribution with BATCHES − 1 degrees of freedom."""
_NORMAL = 1.960
_TAIL = 0.025
_EVENTS_IN_A_SPAN = 10
"""A span counts as independent of the next if it has this many times the cells of an event."""


def ratio_half_width(totals: NDArray[np.number], counts: NDArray[np.int64]) -> float:
    """Half the interval of ``sum(totals) / sum(counts)``, from each batch's part in both."""
    residuals = totals - totals.sum() / counts.sum() * counts
    return _STUDENT * math.sqrt(BATCHES * residuals.var(ddof=1)) / int(counts.sum())


def loss_interval(
    lost: NDArray[np.int64], offered: NDArray[np.int64], event_cells: float, repeats: bool
) -> tuple[float, float]:
    """The 95% interval that the batches' scatter gives, widened to what its loss events allow.

    A run that ``repeats`` itself is a single trial, however long it is.
    """
    cells = int(offered.sum())
    spans = 1 if repeats else int(np.clip(cells / (_EVENTS_IN_A_SPAN * event_cells), 1, BATCHES))
    firsts = np.arange(spans) * BATCHES // spans
    span_lost, span_offered = np.add.reduceat([lost, offered], firsts, axis=1, dtype=float)
    lower, upper = event_interval(span_lost, span_offered, event_cells, _TAIL)
    ratio = int(lost.sum()) / cells
    if ratio in (0, 1):
        return lower, upper
    # Wilson's interval, for as many independent cells as would scatter as the batches do.
    scatter = ratio_half_width(lost, offered) ** 2 / (ratio * (1 - ratio))
    spread = max(scatter, _NORMAL**2 / cells)
    centre = (ratio + spread / 2) / (1 + spread)
    half_width = math.sqrt(spread * ratio * (1 - ratio) + spread**2 / 4) / (1 + spread)
    return min(lower, centre - half_width), min(max(upper, centre + half_width), 1.0)


def event_interval(
    lost: NDArray[np.float64], offered: NDArray[np.float64], event_cells: float, tail: float
) -> tuple[float, float]:
    """Garwood's interval for a Poisson number of loss events, from independent trials.

    Its margins stop growing at `PLENTY_OF_EVENTS`, beyond which the scatter is the better guide.
    """
    cells, count = float(offered.sum()), float(lost.sum())
    if count > cells / 2:
        lower, upper = event_interval(offered - lost, offered, event_cells, tail)
        return 1 - upper, 1 - lower
    size = event_size(lost, offered, event_cells, tail)
    if not count:
        return 0.0, -math.expm1(math.log(tail) * size / cells)
    from scipy.special import gammaincinv

    events = min(count / size, PLENTY_OF_EVENTS)
    fewest = float(gammaincinv(events, tail)) if events >= 1 else 0.0
    most = float(gammaincinv(events + 1, 1 - tail))
    lower = (count + size * (fewest - events)) / cells if fewest else 0.0
    return lower, min((count + size * (most - events)) / cells, 1.0)


def event_size(
    lost: NDArray[np.float64], offered: NDArray[np.float64], event_cells: float, tail: float
) -> float:
    """The model's ``event_cells``, brought within what the scatter of the trials allows.

    It is raised to the size seen. It is lowered only as far as the upper confidence bound of that
    size, for which each trial with a loss counts as one observation.
    """
    count, trials = float(lost.sum()), len(lost)
    if not count or trials < 2:
        return max(event_cells, 1)
    residuals = lost - count / offered.sum() * offered
    seen = trials * float(residuals.var(ddof=1)) / count
    if seen < event_cells and (freedom := int(np.count_nonzero(lost)) - 1):
        from scipy.special import gammaincinv

        event_cells = min(event_cells, seen * freedom / float(2 * gammaincinv(freedom / 2, tail)))
    return max(event_cells, seen, 1)
