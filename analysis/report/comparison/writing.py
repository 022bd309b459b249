"""From several result folders to one page and its plots."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.plots.drawing import draw_chart
from analysis.report.charts import charts_across_points
from analysis.report.comparison.differences import differences
from analysis.report.comparison.merging import folder_labels, merge
from analysis.report.errors import ReportInputError
from analysis.report.findings import findings
from analysis.report.findings.choice import main_result
from analysis.report.findings.video import codecs
from analysis.report.folder import ResultTables
from analysis.report.measures import listed
from analysis.report.page import render, write_page
from analysis.report.page.best import best_tables
from analysis.report.page.tables import PageTable, point_tables
from analysis.report.results import StudyResults
from analysis.report.saved_scenario import SavedScenario

MOST_FOLDERS = 20
RECORD = "comparison.json"
"""Marks a folder as a comparison, and lists the files that the next one may replace."""


@dataclass(frozen=True)
class FolderComparison:
    page: Path
    labels: list[str]
    differences: dict[str, list[str]]
    findings: list[str]


def write_comparison(
    folders: Sequence[Path],
    out: Path,
    formats: Sequence[str] = ("png",),
    scenario_texts: Mapping[Path, str] | None = None,
) -> FolderComparison:
    """``scenario_texts`` stand in for the folders' own when the scenarios are compared."""
    _refuse_bad_folders(folders)
    stale = _earlier_files(out)
    labels = folder_labels(folders)
    parts = [ResultTables.open(folder) for folder in folders]
    studies = {label: StudyResults(part) for label, part in zip(labels, parts, strict=True)}
    texts = [(scenario_texts or {}).get(part.path, part.scenario.text) for part in parts]
    differing = differences(list(map(SavedScenario, texts)), [part.manifest for part in parts])
    merged = StudyResults(merge(studies))
    said = list(main_result(merged)) or ["No setting occurs in two folders, so none is ranked."]
    said += [*_caveats(studies, differing), *codecs(merged)]
    charts = charts_across_points(merged)
    drawn = [f"plots/{chart.name}.{format}" for chart in charts for format in formats]
    out.mkdir(parents=True, exist_ok=True)
    record = {"folders": labels, "differences": differing, "plots": drawn}
    (out / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    for file in stale:
        file.unlink()
    for chart in charts:
        draw_chart(out / "plots", formats, chart)
    rows = [[key, *values] for key, values in differing.items()]
    caption = "“—” marks a key that a scenario does not have."
    page = render(
        "comparison.html",
        out,
        name=listed(labels),
        findings=said,
        differences=PageTable("", caption, ["Key", *labels], rows, 1 + len(labels)),
        charts=charts,
        tables=[*best_tables(merged), *point_tables(merged)],
        folders={label: (findings(s), s.folder.scenario.text) for label, s in studies.items()},
    )
    return FolderComparison(write_page(out, page), labels, differing, said)


def _refuse_bad_folders(folders: Sequence[Path]) -> None:
    if not 2 <= len(folders) <= MOST_FOLDERS:
        raise ReportInputError(
            f"a comparison takes 2 to {MOST_FOLDERS} result folders, not {len(folders)}; "
            "`atmvideo report` draws a single one"
        )
    places = [folder.resolve() for folder in folders]
    for index, folder in enumerate(folders):
        if places[index] in places[:index]:
            raise ReportInputError(f"{folder} is named twice; name each result folder once")


def _earlier_files(out: Path) -> list[Path]:
    """The plots of an earlier comparison. A folder that holds anything else is refused."""
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return []
    try:
        drawn = set(json.loads((out / RECORD).read_bytes())["plots"])
    except (OSError, ValueError, KeyError, TypeError):
        raise ReportInputError(
            f"{out} is neither empty nor an earlier comparison; choose another --out"
        ) from None
    return [file for file in out.glob("plots/*") if f"plots/{file.name}" in drawn]


def _caveats(studies: dict[str, StudyResults], differing: dict[str, list[str]]) -> Iterator[str]:
    if without := [label for label, study in studies.items() if not study.folder.has_video]:
        if len(without) < len(studies):
            yield (
                f"There is no video in {listed(without)}, where the loss ratio is that of all the "
                "traffic. Elsewhere it is the video's."
            )
    elif keys := [key for key in differing if key.startswith(("video.", "SHA-256"))]:
        yield (
            f"The folders differ in their input ({listed(keys)}), which can explain a difference "
            "in PSNR by itself."
        )
    for label, study in studies.items():
        if failed := len(study.folder.table("failures")):
            yield f"In {label}, {failed} of the runs failed; the figures come from the rest."
