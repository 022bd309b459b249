"""Bisection for the last value of a key that meets a condition, with a stated confidence."""

from analysis.condition import Condition
from analysis.statistics import Estimate
from scenarios.language.plan import Grid, Plan, Point
from scenarios.study.stopping_rule import Procedure, estimate

LEAST_SEARCH_REPLICATIONS = 3


def looks_of(plan: Plan, grid: Grid) -> list[int]:
    """The numbers of replications after which a search judges a value."""
    assert isinstance(plan.study.replications, int)
    looks = [max(plan.study.replications, LEAST_SEARCH_REPLICATIONS)]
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
