"""What the runs of one point say about each of its results."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.statistics import Estimate, estimate_loss_ratio, estimate_result
from netsim.measures.intervals import event_size
from netsim.rare.marks import RARE_RESULTS
from scenarios.language.study import LOSS_RATIOS
from scenarios.results.text import Row

TAIL = 0.025
BOUNDS = ("_lower", "_upper")

_OF_LOSSES = ("clr_i", "clr_p", "clr_b", "pdu_loss")
"""Loss ratios for which the runs do not count what could be lost."""


def estimate(rows: Sequence[Row], column: str, tail: float = TAIL) -> Estimate:
    """The mean of a result over the runs that have it, with its bounds."""
    values = _values(rows, column)
    if is_rare_estimate(rows, column):
        return _pool_rare_estimates(rows, column, tail)
    if column in LOSS_RATIOS:
        cells = round(sum(_values(rows, LOSS_RATIOS[column])))
        return estimate_loss_ratio(values, cells, tail, _event_cells(rows))
    result = estimate_result(column, values, tail)
    if column == "cells_lost" and (sent := _values(rows, "cells_sent")) and any(sent):
        each = sum(sent) / len(sent)
        ratios = [min(lost / each, 1) for lost in values]
        _, lower, upper = estimate_loss_ratio(ratios, round(sum(sent)), tail, _event_cells(rows))
        return Estimate(result.mean, lower * each, upper * each)
    if column in _OF_LOSSES and not any(values):
        return result._replace(lower=math.nan, upper=math.nan)
    return result


def is_rare_estimate(rows: Sequence[Row], column: str) -> bool:
    return column in RARE_RESULTS and all(
        "rare" in row and column + "_upper" in row for row in rows
    )


def _pool_rare_estimates(rows: Sequence[Row], column: str, tail: float) -> Estimate:
    """Each run has an error of its own, from many batches, which says more than their scatter."""
    from scipy.special import ndtri

    ratios, lowers, uppers = (np.array(_values(rows, column + end)) for end in ("", *BOUNDS))
    mean = float(ratios.mean())
    if not lowers.all() or uppers.max() == 1 > 2 * ratios.max():
        return Estimate(mean, float(lowers.min()), float(uppers.max()))
    margin = float(np.linalg.norm(ratios / mean * np.log(ratios / lowers))) / len(rows)
    factor = math.exp(margin * ndtri(tail) / ndtri(TAIL))
    return Estimate(mean, mean / factor, min(mean * factor, 1))


def events_at(rows: Sequence[Row], column: str, level: float, tail: float) -> float:
    """How many independent loss events these runs would see, were a count of losses at a level.

    It is infinite for the other results, which do not rest on such a count.
    """
    if is_rare_estimate(rows, column):
        return math.inf
    if column == "cells_lost":
        column, level = "clr", level * len(rows) / max(sum(_values(rows, "cells_sent")), 1)
    if column not in LOSS_RATIOS or not (ratios := _values(rows, column)):
        return math.inf
    cells = sum(_values(rows, LOSS_RATIOS[column]))
    offered = np.full(len(ratios), cells / len(ratios))
    size = event_size(offered * ratios, offered, min(_event_cells(rows), offered[0]), tail)
    return level * cells / size


def _event_cells(rows: Sequence[Row]) -> float:
    return max(_values(rows, "event_cells"), default=1)


def _values(rows: Sequence[Row], column: str) -> list[float]:
    return [row[column] for row in rows if row.get(column) is not None]
