"""Shaping and policing, many cells at a time: the GCRA as a virtual schedule (ITU-T I.371)."""

import math

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Record, interval_ps, sending_ps
from netsim.compiled import kernel, routine
from netsim.traffic.contract import Conformance, Descriptor, Policer
from netsim.traffic.source import Chunk

PASS, TAG, DROP = range(3)

_TEST = np.dtype(
    [
        ("rate_bps", np.float64),
        ("cell_ps", np.int64),
        ("limit_ps", np.int64),
        ("theoretical_ps", np.int64),  # the theoretical arrival time, TAT
    ]
)


def _tests(descriptor: Descriptor, size_bytes: int) -> NDArray[np.void]:
    """The peak test, and then the sustained one."""
    rows = [
        (rate_bps, interval_ps(rate_bps) if math.isfinite(rate_bps) else 0, limit_ps, 0)
        for rate_bps, limit_ps in descriptor.tests(size_bytes)
    ]
    return np.array(rows, _TEST)


class ShaperState:
    def __init__(self, shaper: Descriptor, size_bytes: int) -> None:
        self._tests = _tests(shaper, size_bytes)

    def shape(self, chunk: Chunk) -> NDArray[np.int64]:
        """When the shaper lets each cell go."""
        due_ps = chunk.sent_ps.copy()
        _shape(due_ps, chunk.size_bytes, self._tests)
        return due_ps


class PolicerState:
    def __init__(self, policer: Policer, size_bytes: int) -> None:
        self._tests, self._rules = _tests(policer, size_bytes), policer.rules

    def police(self, chunk: Chunk, due_ps: NDArray[np.int64]) -> NDArray[np.uint8]:
        """`PASS`, `TAG` or `DROP` for each cell."""
        actions = np.empty_like(chunk.clp)
        _police(due_ps, chunk.clp, chunk.size_bytes, self._tests, self._rules, actions)
        return actions


@routine
def _earliest_ps(test: Record) -> int:
    return test["theoretical_ps"] - test["limit_ps"]


@routine
def _book(test: Record, time_ps: int, size_bytes: int) -> None:
    increment_ps = sending_ps(size_bytes, test["rate_bps"], test["cell_ps"])
    booked_ps = max(test["theoretical_ps"], time_ps) + increment_ps
    test["theoretical_ps"] = min(booked_ps, END_OF_TIME_PS)


@kernel
def _shape(
    times_ps: NDArray[np.int64], size_bytes: NDArray[np.uint32], tests: NDArray[np.void]
) -> None:
    peak, sustained = tests[0], tests[1]
    for cell in range(len(times_ps)):
        times_ps[cell] = max(times_ps[cell], _earliest_ps(peak), _earliest_ps(sustained))
        _book(peak, times_ps[cell], size_bytes[cell])
        _book(sustained, times_ps[cell], size_bytes[cell])


@kernel
def _police(
    due_ps: NDArray[np.int64],
    clp: NDArray[np.uint8],
    size_bytes: NDArray[np.uint32],
    tests: NDArray[np.void],
    rules: Conformance,
    actions: NDArray[np.uint8],
) -> None:
    peak, sustained = tests[0], tests[1]
    for cell in range(len(due_ps)):
        now_ps, low = due_ps[cell], clp[cell] == 1
        on_peak = rules.peak_tests_low or not low
        on_sustained = rules.sustained_tests_low or not low
        tag = PASS if low else TAG
        if on_peak and now_ps < _earliest_ps(peak):
            actions[cell] = DROP if rules.peak_drops else tag
        elif on_sustained and now_ps < _earliest_ps(sustained):
            actions[cell] = DROP if rules.sustained_drops else tag
            if rules.tagged_use_peak:
                _book(peak, now_ps, size_bytes[cell])
        else:
            actions[cell] = PASS
            if on_peak:
                _book(peak, now_ps, size_bytes[cell])
            if on_sustained:
                _book(sustained, now_ps, size_bytes[cell])
