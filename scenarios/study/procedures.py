"""Which procedure a point follows, a search or a stopping rule, and how many runs that takes."""

from scenarios.language.plan import Plan, Point
from scenarios.study.search import bisect, looks_of, most_probes
from scenarios.study.stopping_rule import Procedure, replicate


def procedure_for(plan: Plan, point: Point) -> Procedure:
    """Everything that the plan asks at one point of its sweep."""
    if plan.grid:
        return bisect(plan, plan.grid, point)
    return replicate(point, plan.study.replications)


def count_runs(plan: Plan) -> tuple[int, int]:
    """The least and the most runs that a plan can take."""
    rule = plan.study.replications
    least, most = (rule, rule) if isinstance(rule, int) else (rule.min, rule.max)
    if plan.grid:
        looks = looks_of(plan, plan.grid)
        least, most = looks[0] * (most_probes(plan.grid) - 1), looks[-1] * most_probes(plan.grid)
    return least * len(plan.points), most * len(plan.points)
