"""How many runs a point needs, and which point a search tries next.

An inquiry is a generator. It yields a point and a number of replications, and is sent the results
of those that succeeded. It sees nothing else, so neither the number of workers nor an interruption
can change its course.
"""

import math
from collections.abc import Generator, Sequence

from analysis.statistics import Estimate, estimate_loss_ratio, estimate_mean
from scenarios.language.plan import Grid, Plan, Point
from scenarios.language.study import LOSS_RATIOS, Condition, StoppingRule
from scenarios.results.text import Row

Inquiry = Generator[tuple[Point, int], Sequence[Row], Row | None]

GROWTH = 1.5
"""The factor by which a stopping rule adds replications between looks."""

LEAST_SEARCH_REPLICATIONS = 3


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


def inquire(plan: Plan, point: Point) -> Inquiry:
    """Everything that the plan asks at one point of its sweep."""
    if plan.grid:
        return _bisect(plan, plan.grid, point)
    return _replicate(point, plan.study.replications)


def count_runs(plan: Plan) -> tuple[int, int]:
    """The least and the most runs that a plan can take."""
    rule = plan.study.replications
    least, most = (rule, rule) if isinstance(rule, int) else (rule.min, rule.max)
    if plan.grid:
        looks = _looks(plan, plan.grid)
        least, most = looks[0] * (_most_probes(plan.grid) - 1), looks[-1] * _most_probes(plan.grid)
    return least * len(plan.points), most * len(plan.points)


def _replicate(point: Point, rule: int | StoppingRule) -> Inquiry:
    if isinstance(rule, int):
        yield point, rule
        return None
    count = rule.min
    while True:
        rows = yield point, count
        if len(rows) < count or count == rule.max or is_narrow(rows, rule):
            return None
        count = min(rule.max, math.ceil(count * GROWTH))


def _looks(plan: Plan, grid: Grid) -> list[int]:
    """The numbers of replications after which a search judges a value."""
    assert isinstance(plan.study.replications, int)
    looks = [max(plan.study.replications, LEAST_SEARCH_REPLICATIONS)]
    while looks[-1] < grid.search.max_replications:
        looks.append(min(2 * looks[-1], grid.search.max_replications))
    return looks


def _most_probes(grid: Grid) -> int:
    return grid.count.bit_length()


def _bisect(plan: Plan, grid: Grid, point: Point) -> Inquiry:
    search, looks = grid.search, _looks(plan, grid)
    condition = Condition.parse(search.condition)
    # Any one verdict could be the wrong one, so they share the allowed risk (Bonferroni).
    tail = (1 - search.confidence) / (len(looks) * _most_probes(grid))
    order = range(grid.count) if search.find == "largest" else range(grid.count)[::-1]
    answer = {
        **point.columns,
        "key": grid.key,
        "find": search.find,
        "condition": search.condition,
        "confidence": search.confidence,
    }
    meets, fails, value, doubt = -1, grid.count, None, False
    while fails - meets > 1:
        middle = (meets + fails) // 2
        probe = plan.probe(point, order[middle])
        for count in looks:
            rows = yield probe, count
            if len(rows) < count:
                return answer | {"value": None, "note": "a run failed; see failures.csv"}
            verdict = _judge(estimate(rows, condition.result, tail), condition)
            if verdict is not None:
                break
        if verdict:
            meets, value = middle, probe.columns[grid.key]
        else:
            fails, doubt = middle, verdict is None
    note = ""
    if fails == grid.count:
        note = "this is the end of the range, and the answer may lie beyond it"
    elif doubt:
        note = f"the next value was still in doubt after {looks[-1]} replications"
    elif value is None:
        note = "no value in the range meets the condition"
    return answer | {"value": value, "note": note}


def _judge(result: Estimate, condition: Condition) -> bool | None:
    """Whether the condition holds, or None while the interval straddles its bound."""
    sign = 1 if condition.at_least else -1
    margins = [sign * (end - condition.bound) for end in (result.lower, result.upper)]
    if all(margin >= 0 for margin in margins):
        return True
    return False if all(margin < 0 for margin in margins) else None
