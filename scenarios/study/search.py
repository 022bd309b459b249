"""Bisection for the last value of a key that meets a condition, with a stated confidence."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

from analysis.condition import Condition
from analysis.statistics import Estimate, estimate_result
from netsim.measures.events import is_random
from netsim.rare.marks import BELOW_FLOOR, CONVERGED, HEAVY, RARE_RESULTS, worst
from scenarios.language.plan import Grid, Plan, Point
from scenarios.results.text import Row
from scenarios.study.advice import advise, rare_advice
from scenarios.study.estimates import estimate, events_at, is_rare_estimate
from scenarios.study.stopping_rule import Procedure

LEAST_SEARCH_REPLICATIONS = 3
LEAST_EVENTS = 50
"""With this many loss events at the bound, a value that stays in doubt is near the bound."""


class _Verdict(NamedTuple):
    """What the runs showed at one value."""

    point: Point
    rows: Sequence[Row]
    meets: bool | None
    """None while the interval straddles the bound."""
    events: float
    """The loss events that `max_replications` runs would see at the bound."""
    hopeless: bool = False
    """Whether more runs could not show the bound, even if they lost nothing."""
    mark: str = CONVERGED
    """Of a rare-event estimate."""


def looks_of(plan: Plan, grid: Grid) -> list[int]:
    """The numbers of replications after which a search judges a value."""
    assert isinstance(plan.study.replications, int)
    looks = [max(plan.study.replications, LEAST_SEARCH_REPLICATIONS)]
    watches_loss = Condition.parse(grid.search.condition).result in RARE_RESULTS
    if watches_loss and all(experiment.network.rare for experiment in plan.experiments):
        looks = [plan.study.replications]  # each run has an interval of its own
    while looks[-1] < grid.search.max_replications:
        looks.append(min(2 * looks[-1], grid.search.max_replications))
    return looks


def most_probes(grid: Grid) -> int:
    return grid.count.bit_length()


def bisect(plan: Plan, grid: Grid, point: Point) -> Procedure:
    search, looks = grid.search, looks_of(plan, grid)
    condition = Condition.parse(search.condition)
    # Any one verdict could be the wrong one, so they share the allowed risk (Bonferroni).
    tail = (1 - search.confidence) / (len(looks) * most_probes(grid))
    order = range(grid.count) if search.find == "largest" else range(grid.count)[::-1]
    question = {
        **point.columns,
        "key": grid.key,
        "find": search.find,
        "condition": search.condition,
        "confidence": search.confidence,
    }
    meets, fails, best, beyond = -1, grid.count, None, None
    while fails - meets > 1:
        middle = (meets + fails) // 2
        verdict = yield from _probe(plan.probe(point, order[middle]), condition, looks, tail)
        if verdict is None:
            return question | _answer("undecided", None, "a run failed; see failures.csv")
        if verdict.meets:
            meets, best = middle, verdict
        else:
            fails, beyond = middle, verdict
        if verdict.hopeless:
            break
    return question | _conclude(grid, best, beyond, looks[-1])


def _probe(
    point: Point, condition: Condition, looks: Sequence[int], tail: float
) -> Generator[tuple[Point, int], Sequence[Row], _Verdict | None]:
    """Replicate one value until it is clear, or until more runs could not make it so."""
    column = condition.result
    for count in looks:
        rows = yield point, count
        if len(rows) < count:
            return None
        rare = is_rare_estimate(rows, column)
        if rare or is_random(point.experiment.network):
            result = estimate(rows, column, tail)
            events = events_at(rows, column, condition.bound, tail) * looks[-1] / count
        else:
            values = [row[column] for row in rows if row.get(column) is not None]
            result, events = estimate_result(column, values, tail), math.inf
        meets = _judge(result, condition)
        if rare and (mark := worst(row["rare"] for row in rows)) != CONVERGED:
            meets = None if mark == HEAVY else meets
            return _Verdict(point, rows, meets, events, meets is None, mark)
        hopeless = meets is None and events < -math.log(tail) and result.mean <= condition.bound
        if meets is not None or hopeless:
            break
    return _Verdict(point, rows, meets, events, hopeless)


def _judge(result: Estimate, condition: Condition) -> bool | None:
    """Whether the condition holds, or None while the interval straddles its bound."""
    sign = 1 if condition.at_least else -1
    margins = [sign * (end - condition.bound) for end in (result.lower, result.upper)]
    if all(margin >= 0 for margin in margins):
        return True
    return False if all(margin < 0 for margin in margins) else None


def _conclude(grid: Grid, best: _Verdict | None, beyond: _Verdict | None, most_runs: int) -> Row:
    """``best`` is the last value shown to meet the condition, and ``beyond`` the one after it."""
    value = best.point.columns[grid.key] if best else None
    if beyond is None:
        status = "at_least" if grid.search.find == "largest" else "at_most"
        return _answer(status, value, "this is the end of the range; the answer may lie beyond it")
    if beyond.meets is False:
        note = "" if best else "no value in the range meets the condition"
        return _answer("found" if best else "none", value, note)
    safe = f"{value} meets the condition, but " if best else ""
    if beyond.mark != CONVERGED:
        where = f"the estimate at {beyond.point.columns[grid.key]} is marked “{beyond.mark}”"
        remedy = "lower rare.floor" if beyond.mark == BELOW_FLOOR else "raise rare.max_cells"
        return _answer("undecided", None, f"{safe}{where}; {remedy}")
    if beyond.events < LEAST_EVENTS:
        shortfall = 2 * LEAST_EVENTS / beyond.events if beyond.events else math.inf
        note, duration_s = advise(beyond.point.experiment, beyond.rows[0], shortfall, most_runs)
        if Condition.parse(grid.search.condition).result in RARE_RESULTS:
            note += rare_advice(beyond.point.experiment)
        return _answer("undecided", None, safe + note, duration_s)
    doubt = f"was still in doubt after {most_runs} replications"
    if best:
        return _answer("found", value, f"the next value {doubt}")
    return _answer("undecided", None, f"even the safest value {doubt}; raise max_replications")


def _answer(status: str, value: object, note: str, duration_s: float | None = None) -> Row:
    return {"value": value, "note": note, "status": status, "duration_needed_s": duration_s}
