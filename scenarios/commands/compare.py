"""``atmvideo compare``."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from scenarios.commands.report import Formats
from scenarios.commands.terminal import printable, show_table
from scenarios.errors import ScenarioError
from scenarios.results.reading import Results

DEFAULT_OUT = Path("results/comparison")


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR DIR...", help="Two or more result folders.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report goes.")] = DEFAULT_OUT,
    formats: Formats = None,
) -> None:
    """Draw several result folders in one report, and list how their scenarios differ."""
    from analysis.report.comparison.writing import write_comparison

    manifests = [Results(folder).manifest for folder in folders]
    same_code = len({repr((each.get("code"), each.get("versions"))) for each in manifests}) == 1
    texts = {} if same_code else _with_todays_defaults(folders)
    endings = sorted({"png", *(format.value for format in formats or ())})
    comparison = write_comparison(folders, out, endings, texts)
    if rows := [[key, *values] for key, values in comparison.differences.items()]:
        show_table(["differs in", *comparison.labels], rows, 1 + len(comparison.labels))
    else:
        print("The scenarios do not differ.")
    print(printable("\n".join(["", *comparison.findings, "", f"Report: {comparison.page}"])))


def _with_todays_defaults(folders: list[Path]) -> dict[Path, str]:
    """So that a key which an older version lacked is no difference while it has its default."""
    from codec.settings import CodecInputError
    from netsim.settings import NetworkInputError
    from scenarios.language.defaults import as_yaml
    from scenarios.language.draft import Draft
    from scenarios.language.plan import Plan

    texts = {}
    for folder in folders:
        with suppress(ScenarioError, CodecInputError, NetworkInputError):  # its inputs may be gone
            texts[folder] = as_yaml(Plan(Draft.from_file(folder / "scenario.yaml")))
    return texts
