"""How many replications a point gets: a fixed number, or more until an interval is narrow."""

import math
from collections.abc import Generator, Sequence

from analysis.statistics import Estimate, estimate_loss_ratio, estimate_mean
from scenarios.language.plan import Point
from scenarios.language.study import LOSS_RATIOS, StoppingRule
from scenarios.results.text import Row

Procedure = Generator[tuple[Point, int], Sequence[Row], Row | None]
"""A sequential procedure, which decides on further runs from the results so far.

It yields a point and a number of replications, and is sent the results of those that succeeded.
It sees nothing else, so neither the number of workers nor an interruption can change its course.
"""

GROWTH = 1.5
"""The factor by which a stopping rule adds replications between looks."""


def estimate(rows: Sequence[Row], column: str, tail: float = 0.025) -> Estimate:
    """The mean of a result over the runs that have it, with its bounds."""
    values = [row[column] for row in rows if row.get(column) is not None]
    if column in LOSS_RATIOS:
        cells = sum(row.get(LOSS_RATIOS[column]) or 0 for row in rows)
        return estimate_loss_ratio(values, cells, tail)
    return estimate_mean(values, tail)


def is_narrow(rows: Sequence[Row], rule: StoppingRule) -> bool:
    mean, _, upper = estimate(rows, rule.until)
    return upper - mean <= rule.half_width(mean)


def replicate(point: Point, rule: int | StoppingRule) -> Procedure:
    if isinstance(rule, int):
        yield point, rule
        return None
    count = rule.min
    while True:
        rows = yield point, count
        if len(rows) < count or count == rule.max or is_narrow(rows, rule):
            return None
        count = min(rule.max, math.ceil(count * GROWTH))
