"""The scenario and its ``--set`` options, as every command that takes one reads them."""

from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.errors import ScenarioError

if TYPE_CHECKING:
    from scenarios.language.plan import Plan

Source = Annotated[str, typer.Argument(help="A YAML file, or a name from 'atmvideo list'.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a dotted key, such as network.hops.0.buffer=50. The value is YAML.",
    ),
]


def read_plan(source: str, settings: list[str] | None) -> "Plan":
    from scenarios.language.document import parse_document
    from scenarios.language.draft import Draft, change_of
    from scenarios.language.plan import Plan

    draft = Draft.from_file(source)
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        place = f"--set {setting}"
        if not (key and equals):
            raise ScenarioError(f"{place}: write KEY=VALUE, such as codec.leak=0.8")
        draft = draft.fixed(change_of(key, parse_document(value, place).data, place))
    return Plan(draft)
