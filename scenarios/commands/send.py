"""``atmvideo send``: one clip over one link, with no scenario to write."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.commands.arguments import Changes, Jobs, Out, Overwrite
from scenarios.commands.run import describe_time, run_and_show
from scenarios.commands.terminal import printable, say
from scenarios.errors import ScenarioError

if TYPE_CHECKING:
    from scenarios.language.draft import Draft

REPLICATIONS = 5
"""Of a lossy link, so that the answer comes with an interval."""
BUFFER_S = 0.2
"""What the buffer of a link with a stated rate holds, so that one large frame can wait."""
LEAST_BUFFER_CELLS = 100


def send(
    clip: Annotated[str, typer.Argument(help="A video file, or sample:carphone.")],
    loss: Annotated[
        str | None, typer.Option(metavar="RATIO", help="The share of cells lost, such as 1%.")
    ] = None,
    burst: Annotated[
        float | None, typer.Option(metavar="CELLS", help="Lose this many in a row, on average.")
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option("--rate", metavar="RATE", help="The link's rate; by default one that fits."),
    ] = None,
    codec: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="subband, h264, mpeg2, ...; stream sends it as it is."),
    ] = None,
    out: Out = None,
    settings: Changes = None,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Send a clip over one link, show what arrives, and print the scenario that does so."""
    from scenarios.language.defaults import yaml_text
    from scenarios.language.plan import Plan
    from scenarios.language.sweeps.overrides import overridden, parse_override
    from scenarios.pipeline.link_sizing import with_link_that_fits
    from scenarios.study.cost import Cost
    from scenarios.study.runner import Options
    from scenarios.study.workers import available_cores

    draft = _draft(clip, loss, burst, rate, codec)
    plan = Plan(overridden(draft, list(map(parse_override, settings or ()))))
    jobs, cost = jobs or available_cores(), Cost(plan)
    cost.check_memory()
    say(f"Coding {clip}. {describe_time(cost, jobs)}")
    plan, encoded = with_link_that_fits(plan)
    options = Options(jobs, overwrite=overwrite, progress=True, tell=say, encoded=encoded)
    run_and_show(plan, out, options)
    print("\n# To go further, save this as mine.yaml, change it, and: atmvideo run mine.yaml")
    print(printable(yaml_text(plan.draft.data, compact=True)), end="")


def _draft(
    clip: str, loss: str | None, burst: float | None, rate: str | None, codec: str | None
) -> "Draft":
    """The scenario that the options stand for. A fault in it is blamed on its option."""
    from netsim.hops.buffer import MAX_BUFFER_CELLS
    from netsim.units import CELL_BITS, parse_rate
    from scenarios.language.document import parse_document
    from scenarios.language.draft import Draft, change_of

    if Path(clip).suffix.lower() in (".yaml", ".yml"):
        raise ScenarioError(f"{clip}: is a scenario, not a video; use 'atmvideo run'")
    if burst is not None and loss is None:
        raise ScenarioError(f"--burst {burst:g}: say how much is lost too, as with --loss 1%")
    if loss is not None and loss.strip() == "1":
        raise ScenarioError("--loss 1: would lose every cell; write 1%, or 100% if that is meant")
    name = Path(clip).stem.rpartition(":")[2][:100] or "clip"
    values: list[tuple[str, Any, str]] = [("video", clip, "atmvideo send")]
    if codec is not None:
        values.append(("codec", {"kind": codec}, f"--codec {codec}"))
    if rate is not None:
        try:
            cells = round(parse_rate(rate) * BUFFER_S / CELL_BITS)
        except ValueError as error:
            raise ScenarioError(f"--rate {rate}: {error}") from None
        hop = {"rate": rate, "buffer": min(max(cells, LEAST_BUFFER_CELLS), MAX_BUFFER_CELLS)}
        values.append(("network.hops.0", hop, f"--rate {rate}"))
    if loss is not None:
        place = f"--loss {loss}" + (f" --burst {burst:g}" if burst is not None else "")
        model = {"kind": "bernoulli", "rate": parse_document(loss, place).data}
        model |= {} if burst is None else {"kind": "gilbert", "burst": burst}
        values += [("loss", model, place), ("replications", REPLICATIONS, place)]
    return Draft.from_mapping({"name": name}).changed(change_of(*value) for value in values)
