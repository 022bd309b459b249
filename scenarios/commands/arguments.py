"""The scenario and its ``--set`` options, as every command that takes one reads them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from scenarios.language.plan import Plan

MAX_JOBS = 512

Source = Annotated[str, typer.Argument(help="A YAML file, or a name from 'atmvideo list'.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a dotted key, such as network.hops.0.buffer=50. The value is YAML.",
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The result folder; results/NAME by default.")
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=MAX_JOBS, metavar="N", help="Processes; one a core by default."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results that the folder holds.")
]


def read_plan(source: str, settings: list[str] | None) -> "Plan":
    from scenarios.language.draft import Draft
    from scenarios.language.plan import Plan
    from scenarios.language.sweeps.overrides import overridden, parse_override

    return Plan(overridden(Draft.from_file(source), list(map(parse_override, settings or ()))))
