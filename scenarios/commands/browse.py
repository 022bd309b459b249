"""``atmvideo list``, ``show`` and ``schema``."""

import json
from typing import Annotated

import typer

from scenarios.catalogue import bundled, summary_of
from scenarios.errors import ScenarioError, suggestion


def list_scenarios() -> None:
    """List the bundled scenarios."""
    width = max(map(len, bundled()))
    for name, path in bundled().items():
        print(f"{name:<{width}}  {summary_of(path.read_text('utf-8'))}")


def show(name: Annotated[str, typer.Argument(help="A name from 'atmvideo list'.")]) -> None:
    """Print a bundled scenario, to read or to save and change."""
    if name.lower() not in bundled():
        raise ScenarioError(f"{name}: no such bundled scenario; {suggestion(name, bundled())}")
    print(bundled()[name.lower()].read_text("utf-8"), end="")


def schema(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the key reference instead.")
    ] = False,
) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from scenarios.language.reference import editor_schema, key_reference

    print(key_reference() if markdown else json.dumps(editor_schema(), indent=1))
