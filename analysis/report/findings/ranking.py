"""Which of some points is best, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.report.measures import PSNR, RATE
from analysis.report.results import Rows, StudyResults
from analysis.statistics import Estimate, estimate_mean

_EQUAL_RATE = 1.03
"""Wire rates within this factor count as equal."""


@dataclass(frozen=True)
class Ranking:
    """Points from best to worst by the study's main result."""

    rows: list[int]
    gaps: dict[int, Estimate]
    """How far each of the others is behind the best."""

    @property
    def best(self) -> int:
        return self.rows[0]

    @property
    def tied(self) -> list[int]:
        """The points that the best is not shown to beat."""
        return [row for row, gap in self.gaps.items() if gap.mean == 0 or gap.lower <= 0]

    @property
    def lead_db(self) -> str:
        """The best PSNR's lead over the second, with its interval."""
        return PSNR.with_interval(*self.gaps[self.rows[1]])

    @property
    def has_intervals(self) -> bool:
        return all(np.isfinite(gap.lower) for gap in self.gaps.values())


def rates_differ(study: StudyResults, rows: Sequence[int] | Rows) -> bool:
    rates = RATE.values(study.points)[rows]
    return bool(rates.max() > _EQUAL_RATE * rates.min())


def rank(study: StudyResults, rows: Rows) -> Ranking:
    sign = -1 if study.main_measure.is_loss else 1
    merit = sign * study.main_measure.values(study.points)
    order = sorted((int(row) for row in rows if np.isfinite(merit[row])), key=lambda r: -merit[r])
    if sign > 0:
        return Ranking(order, {row: difference(study, order[0], row) for row in order[1:]})
    return Ranking(order, {row: difference(study, row, order[0]) for row in order[1:]})


def difference(study: StudyResults, one: int, other: int) -> Estimate:
    """One point's main result less another's.

    Points share their random numbers, so replications are compared in pairs: the difference is
    known far better than the two separate intervals suggest.
    """
    if study.main_measure.is_loss and study.is_estimated()[[one, other]].all():
        return _independent_difference(study, one, other)
    first, second = (study.samples.get(study.points["point"].iloc[row], {}) for row in (one, other))
    return estimate_mean([first[key] - second[key] for key in first if key in second])


def _independent_difference(study: StudyResults, one: int, other: int) -> Estimate:
    """Rare-event estimates have intervals of their own, whose margins add in quadrature."""
    mean, lower, upper = (
        study.main_measure.values(study.points, end)[[one, other]]
        for end in ("", "_lower", "_upper")
    )
    gap, below, above = float(mean[0] - mean[1]), mean - lower, upper - mean
    return Estimate(gap, gap - math.hypot(below[0], above[1]), gap + math.hypot(above[0], below[1]))
