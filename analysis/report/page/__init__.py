"""Put the findings, charts, tables and player into one HTML file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from analysis.plots import COLOURS
from analysis.plots.chart import Chart
from analysis.report.findings import findings
from analysis.report.measures import counted
from analysis.report.page.player import data_address, player_data
from analysis.report.page.tables import choose_tables, failure_table
from analysis.report.results import StudyResults


def render_page(study: StudyResults, charts: Mapping[str, Sequence[Chart]]) -> str:
    """The charts must already be drawn. Every text from the folder is escaped."""
    folder, finished = study.folder, len(study.runs)
    failures = folder.table("failures")
    size = [counted(len(study.points), "point"), counted(finished, "run")]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        name=folder.manifest.get("name") or folder.path.resolve().name,
        manifest=folder.manifest,
        size=", ".join(size),
        findings=findings(study),
        failed=len(failures),
        attempted=finished + len(failures),
        failures=failure_table(failures) if len(failures) else None,
        charts=charts,
        image=lambda chart: data_address(folder.path / "plots" / f"{chart.name}.png"),
        tables=choose_tables(study),
        player=player_data(study),
        scenario=folder.scenario.text,
        colours=COLOURS,
        terms=study.terms,
    )
