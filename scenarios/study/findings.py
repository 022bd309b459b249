"""Following all of a study's inquiries to their ends, and numbering what they found."""

from dataclasses import dataclass

from scenarios.language.plan import Plan, Point
from scenarios.results.text import Row
from scenarios.study.dispatch import Dispatcher, Request
from scenarios.study.inquiries import Inquiry, inquire
from scenarios.study.workers import Failure


@dataclass(frozen=True)
class FinishedRun:
    """A run that succeeded, under its number in the tables."""

    number: int
    request: Request
    row: Row


@dataclass(frozen=True)
class Findings:
    """In the order of the sweep, whatever the order in which the runs were made."""

    points: dict[Point, list[FinishedRun]]
    failures: list[tuple[int, Request, Failure]]
    answers: list[Row]
    """One for each search."""

    @property
    def runs(self) -> list[FinishedRun]:
        return [run for runs in self.points.values() for run in runs]


def pursue(plan: Plan, dispatcher: Dispatcher) -> Findings:
    """Advance every inquiry together, so that each round has work for many workers."""
    inquiries = [inquire(plan, point) for point in plan.points]
    asked = {inquiry: next(inquiry) for inquiry in inquiries}
    replications: dict[Point, int] = {}
    answers: dict[Inquiry, Row | None] = {}
    while asked:
        dispatcher.make(Request(p, index) for p, count in asked.values() for index in range(count))
        for inquiry, (point, count) in list(asked.items()):
            replications[point] = count
            try:
                asked[inquiry] = inquiry.send(dispatcher.rows(point, count))
            except StopIteration as end:
                answers[inquiry] = end.value
                del asked[inquiry]
    points = sorted(replications, key=lambda point: point.order)
    findings = Findings(
        {point: [] for point in points}, [], list(filter(None, map(answers.get, inquiries)))
    )
    requests = (Request(point, index) for point in points for index in range(replications[point]))
    for number, request in enumerate(requests):
        outcome = dispatcher.outcomes[request.name]
        if isinstance(outcome, Failure):
            findings.failures.append((number, request, outcome))
        else:
            findings.points[request.point].append(FinishedRun(number, request, outcome))
    return findings
