"""A link is one function: from when a cell starts, and its size, to when its last bit is sent."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Record, interval_ps, sending_ps
from netsim.compiled import kernel, routine
from netsim.units import PS_PER_SECOND

OPPORTUNITY_BYTES = 1500
"""What one line of a mahimahi trace lets out."""

_CONSTANT, _STEPS, _OPPORTUNITIES = range(3)
_BYTE_PS = 8.0 * PS_PER_SECOND
"""The time of a byte at 1 bit/s."""

_STATE = np.dtype(
    [
        ("kind", np.int64),
        ("mean_bps", np.float64),
        ("cell_ps", np.int64),  # at a constant rate
        ("period_ps", np.int64),  # of a trace; 0 if the last step lasts for ever
        ("spent_bytes", np.int64),  # of all opportunities so far, used or missed
    ]
)


class Link(NamedTuple):
    """One run's link, in the form that kernels take."""

    state: NDArray[np.void]
    times_ps: NDArray[np.int64]
    """When each step begins, or each opportunity comes."""
    rates_bps: NDArray[np.float64]
    """The rate of each step."""

    @property
    def mean_bps(self) -> float:
        """Over a trace's period; for steps that end, the last one's rate."""
        return float(self.state["mean_bps"][0])

    def capacity_bytes(self, times_ps: NDArray[np.int64]) -> NDArray[np.float64]:
        """How much it can send before each of the times."""
        kind, period_ps = self.state["kind"][0], self.state["period_ps"][0]
        if kind == _CONSTANT:
            return times_ps.astype(np.float64) * (self.mean_bps / _BYTE_PS)
        if kind == _OPPORTUNITIES:
            periods, rest_ps = np.divmod(times_ps - 1, period_ps)
            lines = periods * len(self.times_ps) + self.times_ps.searchsorted(rest_ps, "right")
            return np.maximum(lines, 0) * float(OPPORTUNITY_BYTES)
        rest_ps = times_ps % period_ps if period_ps else times_ps
        step = self.times_ps.searchsorted(rest_ps, "right") - 1
        before = np.cumsum(np.append(0, np.diff(self.times_ps) * self.rates_bps[:-1]))
        within = (rest_ps - self.times_ps[step]) * self.rates_bps[step]
        return ((times_ps - rest_ps) * self.mean_bps + before[step] + within) / _BYTE_PS


def constant_link(rate_bps: float) -> Link:
    state = np.array([(_CONSTANT, rate_bps, interval_ps(rate_bps), 0, 0)], _STATE)
    return Link(state, np.empty(0, np.int64), np.empty(0))


def stepped_link(
    starts_ps: NDArray[np.int64], rates_bps: NDArray[np.float64], period_ps: int = 0
) -> Link:
    """The first step starts at 0. Given a period, the steps repeat."""
    lengths_ps = np.diff(starts_ps, append=period_ps)
    mean_bps = (lengths_ps * rates_bps).sum() / period_ps if period_ps else rates_bps[-1]
    state = np.array([(_STEPS, mean_bps, 0, period_ps, 0)], _STATE)
    return Link(state, np.array(starts_ps, np.int64), np.array(rates_bps, np.float64))


def opportunity_link(times_ps: NDArray[np.int64]) -> Link:
    """A mahimahi trace, which repeats with its last time as the period."""
    mean_bps = len(times_ps) * OPPORTUNITY_BYTES * _BYTE_PS / times_ps[-1]
    state = np.array([(_OPPORTUNITIES, mean_bps, 0, times_ps[-1], 0)], _STATE)
    return Link(state, np.array(times_ps, np.int64), np.empty(0))


@kernel
def finish_ps(link: Link, start_ps: int, size_bytes: int, was_idle: bool) -> int:
    """``was_idle`` is false for a cell that was already waiting when the one before finished."""
    state = link.state[0]
    if state["kind"] == _CONSTANT:
        return sending_ps(size_bytes, state["mean_bps"], state["cell_ps"]) + start_ps
    if state["kind"] == _STEPS:
        return _finish_in_steps(state, link.times_ps, link.rates_bps, start_ps, size_bytes)
    return _finish_at_opportunity(state, link.times_ps, start_ps, size_bytes, was_idle)


@kernel
def bytes_in(link: Link, time_ps: int, now_ps: int) -> int:
    """The size of a buffer that is given as a time.

    It goes by the present step's rate (in an outage, by that before it), or a trace's mean rate.
    """
    state = link.state[0]
    rate_bps = state["mean_bps"]
    if state["kind"] == _STEPS and not state["period_ps"]:
        step = _count_up_to(link.times_ps, now_ps) - 1
        while step > 0 and not link.rates_bps[step]:
            step -= 1
        while not link.rates_bps[step]:
            step += 1
        rate_bps = link.rates_bps[step]
    return round(time_ps * rate_bps / _BYTE_PS)


@routine
def _finish_in_steps(
    state: Record,
    starts_ps: NDArray[np.int64],
    rates_bps: NDArray[np.float64],
    now_ps: int,
    size_bytes: int,
) -> int:
    """A cell that is under way when the rate changes goes on at the new rate."""
    period_ps, left = state["period_ps"], size_bytes * _BYTE_PS
    origin_ps = now_ps - now_ps % period_ps if period_ps else 0
    step = _count_up_to(starts_ps, now_ps - origin_ps) - 1
    while True:
        is_last, rate_bps = step == len(starts_ps) - 1, rates_bps[step]
        end_ps = origin_ps + (period_ps if is_last else starts_ps[step + 1])
        if (is_last and not period_ps) or left <= (end_ps - now_ps) * rate_bps:
            return now_ps + max(round(left / rate_bps), 1)
        left -= (end_ps - now_ps) * rate_bps
        now_ps, step = end_ps, step + 1
        if is_last:
            periods = max(int(left / (period_ps * state["mean_bps"])) - 1, 0)
            left -= periods * period_ps * state["mean_bps"]
            origin_ps = now_ps = now_ps + periods * period_ps
            step = 0


@routine
def _finish_at_opportunity(
    state: Record, times_ps: NDArray[np.int64], now_ps: int, size_bytes: int, was_idle: bool
) -> int:
    """A cell leaves at the opportunity that sends its last byte. Unused bytes are lost."""
    period_ps, lines = state["period_ps"], len(times_ps)
    if was_idle:
        missed = now_ps // period_ps * lines + _count_up_to(times_ps, now_ps % period_ps)
        state["spent_bytes"] = missed * OPPORTUNITY_BYTES
    state["spent_bytes"] += size_bytes
    line = (state["spent_bytes"] - 1) // OPPORTUNITY_BYTES
    return line // lines * period_ps + times_ps[line % lines]


@routine
def _count_up_to(times_ps: NDArray[np.int64], time_ps: int) -> int:
    """`searchsorted`, which would take far longer to compile."""
    low, high = 0, len(times_ps)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times_ps[middle] <= time_ps else (low, middle)
    return low
