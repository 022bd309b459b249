"""``atmvideo reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.commands.report import PlotFormat
from scenarios.commands.terminal import printable, say, show_table


def reproduce(
    name: Annotated[str | None, typer.Argument(help="A recipe; all of them by default.")] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Each recipe writes a folder in here.")
    ] = Path("results/reproduce"),
    clips: Annotated[
        list[str] | None,
        typer.Option("--clip", metavar="VIDEO", help="Use this clip. May be repeated."),
    ] = None,
    stills: Annotated[
        list[str] | None,
        typer.Option("--still", metavar="PICTURE", help="Use this picture. May be repeated."),
    ] = None,
    frames: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="At most this many frames of a clip.")
    ] = None,
    formats: Annotated[
        list[PlotFormat] | None,
        typer.Option("--format", case_sensitive=False, help="Write the plots in this format too."),
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Name the recipes and stop.")] = False,
) -> None:
    """Recompute the papers' figures and tables, and set each claim beside the result."""
    from analysis import reproduce as papers

    if only_list:
        show_table(
            ["recipe", "what it recomputes"], list(map(list, papers.list_recipes().items())), 2
        )
        return
    inputs = papers.Inputs(tuple(clips or ()), tuple(stills or ()), frames)
    for recipe in [name] if name else papers.list_recipes():
        say(f"Reproducing {recipe} ...")
        sheet = papers.reproduce(recipe, out, inputs, ("png", *(f.value for f in formats or ())))
        rows = [[claim.place, claim.paper, claim.ours, claim.verdict] for claim in sheet.claims]
        show_table(["where", "the paper", "here", "holds"], rows, 4)
        print(printable(f"\nTables and figures: {sheet.folder}\n"))
