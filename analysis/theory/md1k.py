"""The M/D/1/K queue, with and without a CLP threshold, solved exactly.

K counts the cell in service. Nothing is subtracted anywhere, so tiny loss ratios keep their digits.
"""

import math

import numpy as np
from numpy.typing import NDArray


def md1k_loss(load: float, buffer: int) -> float:
    """The loss ratio of Poisson cells under tail drop."""
    return threshold_loss(load, 0.0, buffer, buffer)[0]


def threshold_loss(
    load_high: float, load_low: float, buffer: int, threshold: int
) -> tuple[float, float]:
    """The loss ratios of CLP=0 and CLP=1 cells, if the latter enter only below ``threshold``."""
    if threshold == 0:
        return md1k_loss(load_high, buffer) if load_high else 0.0, 1.0
    occupancy = md1k_occupancy(load_high, load_low, buffer, threshold)
    return float(occupancy[buffer]), float(occupancy[threshold:].sum())


def md1k_occupancy(
    load_high: float, load_low: float, buffer: int, threshold: int
) -> NDArray[np.float64]:
    """The chance that 0, 1, … ``buffer`` cells are held, which is also what an arrival sees."""
    load = load_high + load_low
    if min(load_high, load_low) < 0 or load <= 0 or not 1 <= threshold <= buffer:
        raise ValueError("the loads must be positive, and the threshold from 1 up to the buffer")
    most = int(load + 12 * math.sqrt(load) + 40)
    # held[n, d]: the service that follows a departure leaving n cells has let d more in.
    held = np.maximum(np.arange(buffer), 1)[:, None] + np.arange(most)
    admitted = np.select([held < threshold, held < buffer], [1.0, load_high / load])
    growth, arrivals_seeing = _one_service(load, admitted)
    left_behind = _left_behind(growth)
    weights = left_behind[:, None] * arrivals_seeing
    seen = np.bincount(held.ravel(), weights.ravel())[: buffer + 1]
    seen[0] = left_behind[0]  # the arrival that ends an idle period
    return seen / seen.sum()


def _one_service(
    load: float, admitted: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The chance that a service admits d cells, and how many arrivals find it with d admitted."""
    counts = range(admitted.shape[1])
    poisson = np.exp([count * math.log(load) - load - math.lgamma(count + 1) for count in counts])
    growth, arrivals_seeing, after_count = np.zeros((3, *admitted.shape))
    after_count[:, 0] = 1
    for count in counts:
        growth += poisson[count] * after_count
        arrivals_seeing += poisson[count + 1 :].sum() * after_count
        entering = after_count * admitted
        after_count *= 1 - admitted
        after_count[:, 1:] += entering[:, :-1]
    return growth, arrivals_seeing


def _left_behind(growth: NDArray[np.float64]) -> NDArray[np.float64]:
    """The odds of what a departure leaves behind: each level is crossed as often up as down."""
    states, most = growth.shape
    at_least = np.cumsum(growth[:, ::-1], axis=1)[:, ::-1]
    weight, upward = np.zeros(states), np.zeros(states + most)
    weight[0] = 1
    for n in range(states - 1):
        lowest = max(n, 1) - 1
        upward[lowest : lowest + most] += weight[n] * at_least[n]
        weight[n + 1] = upward[n + 1] / growth[n + 1, 0]
        if (scale := weight[n + 1]) > 1e100:  # in overload the weights grow without bound
            weight /= scale
            upward /= scale
    return weight
