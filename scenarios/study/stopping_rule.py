"""How many replications a point gets: a fixed number, or more until an interval is narrow."""

import math
from collections.abc import Generator, Sequence

from netsim import Network
from netsim.measures.events import loses_at_random
from scenarios.language.plan import Point
from scenarios.language.study import LOSS_RATIOS, StoppingRule
from scenarios.results.text import Row
from scenarios.study.estimates import estimate

Procedure = Generator[tuple[Point, int], Sequence[Row], Row | None]
"""A sequential procedure, which decides on further runs from the results so far.

It yields a point and a number of replications, and is sent the results of those that succeeded.
It sees nothing else, so neither the number of workers nor an interruption can change its course.
"""

GROWTH = 1.5
"""The factor by which a stopping rule adds replications between looks."""
SEQUENTIAL_TAIL = 0.01
"""Stopping favours runs that agree by luck. With this tail at each look, 95% still holds."""

_LEAST_DAMAGED_RUNS = 10
_UNTOUCHED_BY_LOSS = ("psnr_coded", "wire_kbps", "payload_kbps", "load")


def is_narrow(rows: Sequence[Row], rule: StoppingRule, network: Network) -> bool:
    mean, lower, upper = estimate(rows, rule.until, SEQUENTIAL_TAIL)
    narrow = max(upper - mean, mean - lower) <= rule.half_width(mean)
    return narrow and not _rests_on_few_losses(rows, rule.until, network)


def _rests_on_few_losses(rows: Sequence[Row], column: str, network: Network) -> bool:
    """Runs that were spared agree on the picture's quality, and say nothing of the others."""
    if column in (*LOSS_RATIOS, "cells_lost", *_UNTOUCHED_BY_LOSS):
        return False
    damaged = sum(bool(row.get("cells_lost")) for row in rows)
    can_lose = damaged > 0 or any(map(loses_at_random, network.hops))
    return can_lose and damaged < min(len(rows), _LEAST_DAMAGED_RUNS)


def replicate(point: Point, rule: int | StoppingRule) -> Procedure:
    if isinstance(rule, int):
        yield point, rule
        return None
    count = rule.min
    while True:
        rows = yield point, count
        if len(rows) < count or count == rule.max:
            return None
        if is_narrow(rows, rule, point.experiment.network):
            return None
        count = min(rule.max, math.ceil(count * GROWTH))
