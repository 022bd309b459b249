"""Making a study's runs in rounds until every procedure has ended, and numbering them."""

from dataclasses import dataclass

from scenarios.language.plan import Plan, Point
from scenarios.results.text import Row
from scenarios.study.dispatch import Dispatcher, Request
from scenarios.study.procedures import procedure_for
from scenarios.study.stopping_rule import Procedure
from scenarios.study.workers import Failure


@dataclass(frozen=True)
class FinishedRun:
    """A run that succeeded, under its number in the tables."""

    number: int
    request: Request
    row: Row


@dataclass(frozen=True)
class StudyRuns:
    """In the order of the sweep, whatever the order in which the runs were made."""

    points: dict[Point, list[FinishedRun]]
    failures: list[tuple[int, Request, Failure]]
    answers: list[Row]
    """One for each search."""

    @property
    def runs(self) -> list[FinishedRun]:
        return [run for runs in self.points.values() for run in runs]


def run_rounds(plan: Plan, dispatcher: Dispatcher) -> StudyRuns:
    """Advance every procedure together, so that each round has work for many workers."""
    procedures = [procedure_for(plan, point) for point in plan.points]
    asked = {procedure: next(procedure) for procedure in procedures}
    replications: dict[Point, int] = {}
    answers: dict[Procedure, Row | None] = {}
    while asked:
        dispatcher.make(Request(p, index) for p, count in asked.values() for index in range(count))
        for procedure, (point, count) in list(asked.items()):
            replications[point] = count
            try:
                asked[procedure] = procedure.send(dispatcher.rows(point, count))
            except StopIteration as end:
                answers[procedure] = end.value
                del asked[procedure]
    points = sorted(replications, key=lambda point: point.order)
    made = StudyRuns(
        {point: [] for point in points}, [], list(filter(None, map(answers.get, procedures)))
    )
    requests = (Request(point, index) for point in points for index in range(replications[point]))
    for number, request in enumerate(requests):
        outcome = dispatcher.outcomes[request.name]
        if isinstance(outcome, Failure):
            made.failures.append((number, request, outcome))
        else:
            made.points[request.point].append(FinishedRun(number, request, outcome))
    return made
