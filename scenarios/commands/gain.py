"""``atmvideo gain``, and the options for a source, which ``design`` shares."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.commands.terminal import printable, show_table
from scenarios.errors import ScenarioError, suggestion

if TYPE_CHECKING:
    from analysis.banks import Gain, Source
    from codec.transforms import FilterTaps

DEFAULT_RHO = 0.95
FRAMES_MEASURED = 30
BANDS_SHOWN = 24


class Norms(StrEnum):
    PRODUCT = "product"
    EXACT = "exact"


class Decomposition(StrEnum):
    PYRAMID = "pyramid"
    FULL = "full"


class Dct(StrEnum):
    NONE = "none"
    LOW = "low"
    ALL = "all"


LevelsOption = Annotated[int, typer.Option(metavar="N", help="How often the bank is applied.")]
RhoOption = Annotated[
    float | None,
    typer.Option(
        metavar="R", help=f"A model's correlation of neighbours; {DEFAULT_RHO} by default."
    ),
]
SourceOption = Annotated[
    str,
    typer.Option(
        metavar="MODEL|CLIP",
        help="ar1 (one dimension), isotropic, separable, or a clip or picture to measure.",
    ),
]
NormsOption = Annotated[
    Norms, typer.Option(case_sensitive=False, help="The thesis's product rule, or exact norms.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def read_source(name: str, rho: float | None) -> "Source":
    """The model with this name, or the correlation of the luma of this clip's first frames."""
    from analysis.banks import ar1, isotropic, measured, separable
    from codec.video import read_video

    models = {"ar1": ar1, "isotropic": isotropic, "separable": separable}
    if model := models.get(name.lower().replace("(1)", "1")):
        return model(DEFAULT_RHO if rho is None else rho)
    if ":" not in name and not Path(name).exists():
        raise ScenarioError(f"--source {name} is no model and no file; {suggestion(name, models)}")
    if rho is not None:
        raise ScenarioError(f"--rho is for a model, but {name} is measured; leave it out")
    from analysis.reproduce import Inputs

    (settings,) = Inputs(clips=(name,)).video_settings(frames=FRAMES_MEASURED).values()
    return measured((frame[0] for frame in read_video(settings)), name)


def gain(
    filter: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE", help="Any filter that a scenario may name, dpcm, or klt8."
        ),
    ] = "sskf53",
    levels: LevelsOption = 3,
    rho: RhoOption = None,
    source: SourceOption = "ar1",
    decomposition: Annotated[
        Decomposition,
        typer.Option(case_sensitive=False, help="Split the lowest band again, or every band."),
    ] = Decomposition.PYRAMID,
    dct: Annotated[
        Dct, typer.Option(case_sensitive=False, help="Add an 8-point DCT to these bands.")
    ] = Dct.NONE,
    norms: NormsOption = Norms.PRODUCT,
    rate: Annotated[
        float, typer.Option(metavar="BITS", help="Bits a sample to allocate to the bands.")
    ] = 1.0,
    as_json: JsonOption = False,
) -> None:
    """Compute a transform's unified coding gain and its optimal bit allocation."""
    from analysis.banks import coding_gain, gain_limit_db
    from codec.transforms import FilterTaps
    from codec.transforms.filters.catalogue import QUINCUNX
    from scenarios.language.filter_file import is_filter_file, read_filter

    chosen = FilterTaps(**read_filter(Path(filter))) if is_filter_file(filter) else filter
    if filter.lower() == QUINCUNX and source == "ar1":
        source = "isotropic"  # it has no one-dimensional form
    signal = read_source(source, rho)
    scheme: dict[str, Any] = {
        "levels": levels,
        "decomposition": decomposition.value,
        "dct": dct.value,
        "norms": norms.value,
    }
    result = coding_gain(chosen, signal, **scheme)
    facts = {
        "gain_db": result.db,
        "limit_db": gain_limit_db(signal),
        "filter": filter,
        "source": signal.name,
        **scheme,
        **_errors(chosen),
        "rate_bits": rate,
        "bands": _bands(result, rate),
    }
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _show(facts)


def _errors(filter: "str | FilterTaps") -> dict[str, float]:
    from codec.settings import CodecInputError
    from codec.transforms import filter_bank

    try:
        bank = filter_bank(filter)
    except CodecInputError:  # it has a gain, so it is a scheme with no one-dimensional bank
        return {}
    return {
        "reconstruction_error": bank.reconstruction_error(),
        "orthogonality_error": bank.orthogonality_error(),
    }


def _bands(result: "Gain", rate: float) -> list[dict[str, Any]]:
    columns: dict[str, Any] = {
        "band": result.bands,
        "share": result.shares,
        "variance": result.variances,
        "energy": result.energies,
        "bits": result.allocation(rate),
        "bits_non_negative": result.allocation(rate, non_negative=True),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _show(facts: dict[str, Any]) -> None:
    from codec.transforms.filters.bank import EXACT

    rule = "by the product rule" if facts["norms"] == Norms.PRODUCT else "with exact norms"
    print(printable(f"{facts['filter']}: {facts['gain_db']:.3f} dB {rule}"))
    print(printable(f"Source: {facts['source']}; its limit is {facts['limit_db']:.3f} dB"))
    if (error := facts.get("reconstruction_error")) is not None:
        print("Reconstruction:", "perfect" if error < EXACT else f"near-perfect, error {error:.2g}")
        cosine = facts["orthogonality_error"]
        print("Orthogonal:", "yes" if cosine < EXACT else f"no, largest cosine {cosine:.2g}")
    headings = ["band", "share", "variance", "energy", f"bits at {facts['rate_bits']:g}", "if ≥ 0"]
    rows = [list(band.values()) for band in facts["bands"]]
    print()
    show_table(
        headings, [[name, *(f"{x:.4g}" for x in row)] for name, *row in rows[:BANDS_SHOWN]], 1
    )
    if len(rows) > BANDS_SHOWN:
        print(f"... and {len(rows) - BANDS_SHOWN} more bands with --json")
