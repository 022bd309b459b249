"""``atmvideo design``."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from scenarios.commands.gain import (
    JsonOption,
    LevelsOption,
    Norms,
    NormsOption,
    RhoOption,
    SourceOption,
    read_source,
)
from scenarios.commands.terminal import say
from scenarios.errors import ScenarioError


def design(
    taps: Annotated[
        str, typer.Option(metavar="M[xN]", help="The lengths of h0 and g0, such as 9x7 or 16.")
    ] = "9x7",
    orthogonal: Annotated[
        bool, typer.Option("--orthogonal/--linear-phase", help="The kind of bank.")
    ] = False,
    regular: Annotated[
        bool, typer.Option(help="Keep a flat picture out of the high band: G0(π) = 0.")
    ] = True,
    levels: LevelsOption = 3,
    rho: RhoOption = None,
    source: SourceOption = "ar1",
    norms: NormsOption = Norms.PRODUCT,
    starts: Annotated[int, typer.Option(metavar="N", help="Searches from random taps.")] = 16,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses those taps.")] = 1,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.yaml", help="The filter file; standard output by default."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Design the filter bank of greatest coding gain, and write a file that a scenario can name."""
    from analysis.banks import coding_gain, design_bank
    from scenarios.language.filter_file import format_filter

    m, n = _lengths(taps)
    if out:
        _check_destination(out, overwrite)
    signal = read_source(source, rho)
    bank = design_bank(
        (m, n),
        signal,
        orthogonal=orthogonal,
        regular=regular,
        levels=levels,
        norms=norms.value,
        starts=starts,
        seed=seed,
    )
    gains = {rule: coding_gain(bank, signal, levels=levels, norms=rule.value).db for rule in Norms}
    remarks = [
        f"{m}x{n} taps, {'orthogonal' if orthogonal else 'linear phase'}"
        f"{', regular' if regular else ''}; for {levels} levels of the source {signal.name}.",
        f"Gain: {gains[Norms.PRODUCT]:.3f} dB by the product rule, "
        f"{gains[Norms.EXACT]:.3f} dB with exact norms.",
    ]
    if out:
        with _writing(out):
            out.write_text(format_filter(bank, remarks), encoding="utf-8")
        say(*remarks, f"Wrote {out}. A scenario names it under codec.filter.")
    if as_json:
        facts = {"gain_db": gains[norms], **{f"gain_{rule}_db": db for rule, db in gains.items()}}
        print(json.dumps(facts | {"h0": bank.h0, "g0": bank.g0 or bank.h0[::-1]}, indent=2))
    elif not out:
        print(format_filter(bank, remarks), end="")


def _lengths(taps: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})(?:\s*[x×/,]\s*([0-9]{1,6}))?", taps.strip().lower())
    if not match:
        raise ScenarioError(f"--taps {taps} gives no lengths; write them like 9x7 or 16")
    return int(match[1]), int(match[2] or match[1])


def _check_destination(out: Path, overwrite: bool) -> None:
    from scenarios.language.filter_file import is_filter_file

    if not is_filter_file(out.name) or out.is_dir():
        raise ScenarioError(f"--out {out}: give a file name that ends in .yaml")
    if out.exists() and not overwrite:
        raise ScenarioError(f"{out} exists; choose another name, or add --overwrite")
    with _writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ScenarioError(f"--out {out}: {error.strerror}; choose another folder") from None
