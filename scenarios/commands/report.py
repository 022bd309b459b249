"""``atmvideo report``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scenarios.commands.terminal import printable
from scenarios.results.folder import locked, write_manifest
from scenarios.results.reading import Results


class PlotFormat(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


Formats = Annotated[
    list[PlotFormat] | None,
    typer.Option("--format", case_sensitive=False, help="Write the plots in this format too."),
]


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    formats: Formats = None,
) -> None:
    """Draw the plots and the report again, from a result folder alone."""
    from analysis.report import write_report

    manifest = Results(folder).manifest
    with locked(folder):
        before = set(folder.glob("plots/*"))
        page = write_report(folder, ("png", *(format.value for format in formats or ())))
        drawn = {f"plots/{plot.name}" for plot in set(folder.glob("plots/*")) - before}
        write_manifest(
            folder, manifest | {"files": sorted({*manifest["files"], page.name, *drawn})}
        )
    print(printable(f"Report: {page}"))
