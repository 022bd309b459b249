"""The settings that choose a transform, and the transform that they choose."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from codec.settings import Settings
from codec.transforms.bands import Transform
from codec.transforms.directional import Directional
from codec.transforms.filters.bank import EXACT, FilterBank
from codec.transforms.filters.catalogue import QUINCUNX, named_bank, tidy_name
from codec.transforms.filters.own import FilterTaps
from codec.transforms.laplacian import Laplacian
from codec.transforms.quincunx import Quincunx
from codec.transforms.separable import Separable
from codec.transforms.tree import Splitter, Tree

MOST_BANDS = 256
MOST_LEVELS = 6


def _known_name(name: str) -> str:
    name = tidy_name(name)
    if name != QUINCUNX:
        named_bank(name)
    return name


Filter = Annotated[
    Annotated[str, AfterValidator(_known_name), Tag("name")] | Annotated[FilterTaps, Tag("taps")],
    Discriminator(lambda value: "taps" if isinstance(value, dict | FilterTaps) else "name"),
]


def filter_bank(filter: str | FilterTaps) -> FilterBank:
    """The one-dimensional bank with this name or these taps."""
    return named_bank(tidy_name(filter)) if isinstance(filter, str) else filter.bank()


class TransformSettings(Settings):
    """How a plane is split into bands."""

    filter: Filter = "sskf53"
    """A bank's name (sskf53, cdf97, qmf16, db4, quincunx, dct8, lot8, …), a filter file or taps."""
    levels: int = Field(default=2, ge=0, le=MOST_LEVELS)
    """How often the picture is split. A block transform (dct8, lot8, mlt8) splits once."""
    decomposition: Literal["pyramid", "full", "laplacian", "directional"] = "pyramid"
    """What is split again: the lowest band, or every band. Or the Laplacian pyramid, plain or
    with its details split into wedges."""
    extension: Literal["auto", "symmetric", "circular"] = "auto"
    """What lies past the picture's edges. `auto` is symmetric wherever the filters allow it."""
    directions: Literal[2, 4, 8] = 8
    """With `decomposition: directional`: the wedges into which each level's detail is split."""
    oblique: float = Field(default=1.0, ge=1, le=16)
    """With 8 directions: how many times coarser the step is in the four wedges by a diagonal."""

    @model_validator(mode="after")
    def _has_wedges_to_set(self) -> Self:
        if self.decomposition != "directional" and (self.directions, self.oblique) != (8, 1):
            raise ValueError("`directions` and `oblique` need `decomposition: directional`")
        if self.oblique != 1 and self.directions != 8:
            raise ValueError(
                "`oblique` needs `directions: 8`: of fewer wedges none is more oblique"
            )
        return self

    @model_validator(mode="after")
    def _makes_a_transform(self) -> Self:
        bank = _separable_bank(self)
        name = self.filter if isinstance(self.filter, str) else "this filter"
        if self.extension == "symmetric" and bank and not bank.symmetry:
            raise ValueError(
                f"symmetric extension needs linear phase, which {name} lacks. "
                "Use `extension: circular`, or leave the key out"
            )
        if self.decomposition not in ("pyramid", "full") and (not bank or bank.channels > 2):
            raise ValueError(
                f"`decomposition: {self.decomposition}` needs a separable two-channel filter "
                f"such as cdf97, not {name}"
            )
        if bank and bank.channels > 2:
            bands, remedy = bank.channels**2, "blocks of at most 16"
        else:
            bands, remedy = (
                4**self.levels if self.decomposition == "full" else 0,
                "4 levels at most",
            )
        if bands > MOST_BANDS:
            raise ValueError(f"that makes {bands} bands; the limit is {MOST_BANDS}. Use {remedy}")
        return self


def _separable_bank(settings: TransformSettings) -> FilterBank | None:
    return None if settings.filter == QUINCUNX else filter_bank(settings.filter)


def transform_notes(settings: TransformSettings) -> tuple[str, ...]:
    """What a reader of results should know about the transform, as sentences."""
    bank = _separable_bank(settings)
    error = bank.reconstruction_error() if bank else 0.0
    if error < EXACT or settings.decomposition not in ("pyramid", "full"):
        return ()
    name = f"The filter {settings.filter}" if isinstance(settings.filter, str) else "The filter"
    return (f"{name} is near-perfect: one split reconstructs to {error:.2g} of the signal.",)


def make_transform(settings: TransformSettings, shape: tuple[int, int]) -> Transform:
    """The transform of planes with these rows and columns. Its lowest band is a small picture."""
    bank, levels = _separable_bank(settings), settings.levels
    mirrored, full = settings.extension != "circular", settings.decomposition == "full"
    splitter: Splitter
    if not bank:
        splitter = Quincunx(mirrored, full)
    elif settings.decomposition == "laplacian":
        splitter = Laplacian(bank, mirrored)
    elif settings.decomposition == "directional":
        splitter = Directional(Laplacian(bank, mirrored), settings.directions, settings.oblique)
    else:
        if bank.channels > 2:
            levels, full = 1, True
        splitter = Separable(bank, mirrored, numbered=full)
    return Tree(splitter, shape, levels, full=full)
