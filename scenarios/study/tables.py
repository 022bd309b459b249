"""The CSV files of a result folder, gathered from the finished runs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from csv import DictReader
from pathlib import Path
from typing import Any, TextIO

from analysis.theory import predict
from netsim.rare.marks import worst
from scenarios.language.plan import Plan, Point
from scenarios.language.study import StoppingRule
from scenarios.results.journal import Journal
from scenarios.results.text import Row, all_columns, csv_writer, write_table
from scenarios.study.estimates import BOUNDS, TAIL, estimate
from scenarios.study.rounds import FinishedRun, StudyRuns
from scenarios.study.stopping_rule import SEQUENTIAL_TAIL, is_narrow

_WITHOUT_BOUNDS: dict[str, Any] = {"event_cells": max, "rare": worst, "rare_cells": sum}
"""How a point sums up the columns that describe its estimates."""


def write_tables(folder: Path, plan: Plan, made: StudyRuns, journal: Journal) -> None:
    runs: list[Row] = []
    points: list[Row] = []
    for number, (point, finished) in enumerate(made.points.items()):
        theory = _theory(point)
        runs += [
            {"run": run.number, "point": number, "replication": run.request.replication}
            | point.columns
            | run.row
            | theory
            for run in finished
        ]
        if finished:
            means = point_means(point, [run.row for run in finished], plan.study.replications)
            points.append({"point": number} | point.columns | means | theory)
    failures = [
        {"run": number, "replication": request.replication}
        | request.point.columns
        | {"error": failure.message}
        for number, request, failure in made.failures
    ]
    tables = {"runs": runs, "points": points, "search": made.answers, "failures": failures}
    for name, rows in tables.items():
        if rows:
            with _create(folder / f"{name}.csv") as file:
                write_table(file, rows)
    _join_run_tables(folder, made.runs, journal)


def _create(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="")


def _theory(point: Point) -> dict[str, Any]:
    return {} if point.experiment.video else dict(predict(point.experiment.network))


def point_means(point: Point, rows: Sequence[Row], rule: int | StoppingRule) -> dict[str, Any]:
    means: dict[str, Any] = {"replications": len(rows)}
    tail = TAIL
    if isinstance(rule, StoppingRule):
        means["converged"], tail = is_narrow(rows, rule, point.experiment.network), SEQUENTIAL_TAIL
    for column in all_columns(rows):
        if column in _WITHOUT_BOUNDS:
            means[column] = _WITHOUT_BOUNDS[column](row[column] for row in rows)
        elif not column.endswith(BOUNDS):
            names = (column, *(column + bound for bound in BOUNDS))
            means |= zip(names, estimate(rows, column, tail), strict=True)
    # One long run bounds its own loss ratio, from the batches within it.
    return means | rows[0] if len(rows) == 1 else means


def _join_run_tables(folder: Path, runs: Sequence[FinishedRun], journal: Journal) -> None:
    """Stream each run's rows into one file for each table. Variants may differ in columns."""
    headers: dict[str, list[str]] = {}
    for run in runs:
        for name, header, _ in journal.tables(run.request.name):
            headers[name] = all_columns([headers.get(name, []), header])
    with ExitStack() as files:
        joined = {name: files.enter_context(_create(folder / name)) for name in headers}
        for name, file in joined.items():
            csv_writer(file).writerow(["run", *headers[name]])
        for run in runs:
            for name, header, lines in journal.tables(run.request.name):
                if header == headers[name]:
                    joined[name].writelines(_numbered(run.number, lines))
                    continue
                rows = (
                    [run.number, *(row.get(column, "") for column in headers[name])]
                    for row in DictReader(lines, header)
                )
                csv_writer(joined[name]).writerows(rows)


def _numbered(run: int, lines: Iterable[str]) -> Iterator[str]:
    """Put the run's number before each row, which is far quicker than parsing it."""
    prefix, in_quotes = f"{run},", False
    for line in lines:
        yield line if in_quotes else prefix + line
        if '"' in line:
            in_quotes ^= line.count('"') % 2 == 1
