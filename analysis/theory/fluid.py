"""The fluid model of Anick, Mitra and Sondhi (1982): on-off sources with exponential periods.

Time is counted in mean on periods and rate in one source's peak rate, so the unit of the buffer is
the mean burst. With G[i](x) the chance that i sources are on and the buffer holds more than x,
G′·diag(drift) = G·generator, and G is a sum of exponentials.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_NUDGE = 1e-6
"""A state without drift, or a load of exactly 1, makes the equations singular."""


class _Modes(NamedTuple):
    """G[i](x) = root[i] · Σ weight[j] · shape[i, j] · exp(rate[j] · x), for some weights."""

    drift: NDArray[np.float64]
    root: NDArray[np.float64]
    """The square root of each state's probability. Scaling by it keeps rare states accurate."""
    rate: NDArray[np.float64]
    shape: NDArray[np.float64]


def fluid_overflow(sources: int, activity: float, capacity: float, level: float) -> float:
    """The chance that an unlimited buffer holds more than ``level``.

    Each source is on for the share ``activity`` of the time.
    """
    if sources * activity >= capacity:
        raise ValueError("an unlimited buffer needs a load below 1")
    drift, root, rate, shape = _modes(sources, activity, capacity)
    filling = drift > 0
    decaying = slice(0, filling.sum())
    weight = np.linalg.solve(shape[filling, decaying], root[filling])
    return float(root @ shape[:, decaying] @ (weight * np.exp(rate[decaying] * level)))


def fluid_loss(sources: int, activity: float, capacity: float, buffer: float) -> float:
    """The share of the fluid that a buffer of this size spills."""
    drift, root, rate, shape = _modes(sources, activity, capacity)
    filling = drift > 0
    # Each mode is measured at the end of the buffer where it is largest, so that none overflows.
    at_empty = shape * np.exp(-np.maximum(rate, 0) * buffer)
    at_full = shape * np.exp(np.minimum(rate, 0) * buffer)
    # The buffer is never empty while it fills, and never full while it drains.
    weight = np.linalg.solve(np.where(filling[:, None], at_empty, at_full), root * filling)
    spilt = (drift * root)[filling] @ at_full[filling] @ weight
    return max(float(spilt), 0.0) / (sources * activity)


def _modes(sources: int, activity: float, capacity: float) -> _Modes:
    if sources < 1 or not 0 < activity < 1 or capacity <= 0:
        raise ValueError("it takes a source, an activity between 0 and 1, and some capacity")
    on = np.arange(sources + 1)
    while np.abs(np.append(on, sources * activity) - capacity).min() < _NUDGE * capacity / 2:
        capacity *= 1 + _NUDGE
    starts, stops = (sources - on) * activity / (1 - activity), on
    coupling = np.sqrt(starts[:-1] * stops[1:])
    symmetric = np.diag(coupling, 1) + np.diag(coupling, -1) - np.diag(starts + stops)
    drift = on.astype(np.float64) - capacity
    rate, shape = np.linalg.eig(symmetric / drift[:, None])
    order = np.argsort(rate.real)
    log_ways = np.array([math.log(math.comb(sources, n)) for n in range(sources + 1)])
    log_chance = log_ways + on * math.log(activity) + (sources - on) * math.log1p(-activity)
    return _Modes(drift, np.exp(log_chance / 2), rate.real[order], shape.real[:, order])
