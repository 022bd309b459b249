"""Put the findings, charts, tables and player into one HTML file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from analysis.plots import COLOURS
from analysis.plots.chart import Chart
from analysis.report.findings import findings
from analysis.report.measures import counted
from analysis.report.page.best import best_tables
from analysis.report.page.player import data_address, player_data
from analysis.report.page.tables import choose_tables, failure_table
from analysis.report.results import StudyResults


def render(template: str, folder: Path, **values: Any) -> str:
    """Fill a template, whose charts are already drawn under ``folder``. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        image=lambda chart: data_address(folder / "plots" / f"{chart.name}.png"),
        colours=COLOURS,
        **values,
    )


def write_page(folder: Path, text: str) -> Path:
    partial = folder / "report.html.part"
    partial.write_text(text, "utf-8")
    return partial.replace(folder / "report.html")


def render_report(study: StudyResults, charts: Mapping[str, Sequence[Chart]]) -> str:
    folder, finished = study.folder, len(study.runs)
    failures = folder.table("failures")
    tables = choose_tables(study)
    tables["findings"] += best_tables(study)
    return render(
        "page.html",
        folder.path,
        name=folder.name,
        manifest=folder.manifest,
        size=f"{counted(len(study.points), 'point')}, {counted(finished, 'run')}",
        findings=findings(study),
        failed=len(failures),
        attempted=finished + len(failures),
        failures=failure_table(failures) if len(failures) else None,
        charts=charts,
        tables=tables,
        player=player_data(study),
        scenario=folder.scenario.text,
        terms=study.terms,
    )
