"""The keys of the layered coder, and what follows from them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator

from codec.pursuit.settings import Pursuit
from codec.shapes.settings import ObjectShape, Shapes
from codec.subband.bands.weights import visual_weights
from codec.subband.motion.settings import Motion
from codec.subband.rate_control.settings import Control, FixedDistortion
from codec.subband.residual.settings import (
    Uniform,
    planned_transform,
    transform_json,
)
from codec.transforms import Band, TransformSettings

OTHER_BANDS = "default"
_LEAK_WORDS = ("auto", "adaptive")
_HALVINGS = {"full": 0, "half": 1, "quarter": 2}


Residual = Annotated[Uniform | Pursuit | Shapes | ObjectShape, Field(discriminator="kind")]


def _form_of_leak(value: object) -> str:
    return "map" if isinstance(value, Mapping) else "word" if value in _LEAK_WORDS else "number"


Share = Annotated[float, Field(ge=0, le=1)]
Leak = Annotated[
    Annotated[Share, Tag("number")]
    | Annotated[dict[str, Share], Tag("map")]
    | Annotated[Literal["auto", "adaptive"], Tag("word")],
    Discriminator(_form_of_leak),
]
Weights = Annotated[
    Annotated[dict[str, Annotated[float, Field(ge=1e-4, le=1e4)]], Tag("map")]
    | Annotated[Literal["visual"], Tag("word")],
    Discriminator(lambda value: "map" if isinstance(value, Mapping) else "word"),
]


class SubbandKeys(TransformSettings):
    """The keys of `SubbandCodec`, before their defaults and conflicts are looked at."""

    kind: Literal["subband"] = "subband"
    preset: Literal["efficient"] | None = None
    """`efficient` turns on the tools that compress best, with `prediction: picture`.

    Keys given beside it win.
    """
    prediction: Literal["band", "picture"] = "band"
    """A loop for each band, or motion compensation before the transform.

    `picture` compresses far better. Its defaults are cdf97, 3 levels, no DCT and `rdoq`.
    """
    leak: Leak = 0.9
    """What the enhancement's prediction is multiplied by: 1 never forgets a loss, 0 is intra.

    One number; a map by band name, in which `default` stands for the rest; `auto`, which
    chooses such a map; or `adaptive`, chosen place by place and frame by frame.
    """
    expected_loss: Share | None = None
    """The enhancement's loss ratio that `auto` and `adaptive` plan for. Unset, a pilot finds it."""
    base_leak: Share = 1
    """The leak of the base, for networks that lose base cells too."""
    layering: Literal["split", "requantisation", "single"] = "split"
    """The base is the lowest bands; or every band, coarsely quantised; or all there is."""
    base_bands: int | None = Field(default=None, ge=1)
    """How many bands, from the lowest, form the base of `layering: split`.

    Unset: the lowest band with `prediction: band`; with `picture`, those that a picture of a
    quarter of the width needs, or that `resolution` does.
    """
    cross_layer: bool = False
    """Predict the base's bands from the enhancement too, with `prediction: picture` and `split`.

    That part of their prediction leaks. The second layer then costs almost no rate, but the base
    alone makes a worse picture.
    """
    coarse: float = Field(default=2.5, ge=1, le=64)
    """The base's step over the enhancement's, with `layering: requantisation`."""
    refresh: int | None = Field(default=None, ge=1, le=10_000)
    """Code a stripe of the base without prediction, which sweeps the picture in so many frames."""
    intra_period: int | None = Field(default=None, ge=1)
    """Code a whole frame without prediction once in so many."""
    motion: Motion = Motion()
    dct: Literal["none", "low", "all"] = "low"
    """The bands whose prediction error goes through an 8×8 DCT: none, the lowest, or all."""
    dead_zone: float = Field(default=1.3, ge=1, le=2)
    """The width of the quantiser's zero bin, in steps. `rdoq` does without it."""
    rdoq: bool = False
    """Choose each level by its cost in rate and distortion."""
    weights: Weights | None = None
    """How much each band's error counts: `visual`, or a map by band name (Katto 1991, eq. 5.2)."""
    control: Control = FixedDistortion()
    residual: Residual = Uniform()
    post_filter: bool = False
    """Show the luma through a small trained network that takes out ringing and blur."""
    resolution: Literal["full", "half", "quarter"] = "full"
    """The size at which the picture is decoded, from the coarse bands alone, and measured."""
    contexts: Path | None = None
    """A file of probabilities made by `atmvideo train`, in place of the shipped ones."""

    @field_validator("dct", mode="before")
    @classmethod
    def _read_yes_and_no(cls, value: object) -> object:
        return ("none", "all")[value] if isinstance(value, bool) else value

    @field_validator("contexts")
    @classmethod
    def _locate(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return info.context.locate(path) if path and info.context else path

    def bands(self) -> tuple[Band, ...]:
        """The transform's bands, from the lowest, for a picture of no particular size."""
        return planned_transform(self, (64, 64)).bands

    def has_octaves(self) -> bool:
        """Whether the coarse bands alone make pictures of half the size, a quarter, and so on."""
        lowest = self.bands()[0]
        halved = lowest.spacing == (2**self.levels,) * 2 and lowest.name.startswith("LL")
        return halved and self.levels > 0 and self.decomposition != "full"

    def with_fewer_levels(self, halvings: int) -> Self:
        """The settings whose transform makes the coarse bands from the halved picture."""
        return self.model_copy(update={"levels": self.levels - halvings})

    def band_names(self) -> list[str]:
        return [band.name for band in self.bands()]

    def base_band_count(self) -> int:
        bands = self.bands()
        if self.layering != "split":
            return len(bands)
        if self.base_bands or self.prediction == "band":
            return self.base_bands or 1
        if self.halvings() and self.has_octaves() and self.levels >= self.halvings():
            return len(self.with_fewer_levels(self.halvings()).bands())
        return max(sum(max(map(abs, band.frequency)) < 1 / 8 for band in bands), 1)

    def enhancement_bands(self) -> list[str]:
        """The names of the bands that take a leak."""
        names = self.band_names()
        return names if self.layering == "requantisation" else names[self.base_band_count() :]

    def crosses_layers(self) -> bool:
        """Whether `cross_layer` has anything to do."""
        two_loops = self.prediction == "picture" and self.layering == "split"
        return self.cross_layer and two_loops and bool(self.enhancement_bands())

    def predicts_whole_pictures(self) -> bool:
        """Whether the preset's prediction is just the last picture, moved, as nothing leaks."""
        leaks = self.enhancement_bands() and not (self.leak == 1 and self.crosses_layers())
        whole = isinstance(self.residual, Uniform) and not self.halvings()
        return bool(self.preset) and whole and not (leaks or self.base_leak < 1 or self.refresh)

    def model_source(self) -> Path | str:
        """The file of contexts, or the name of the shipped one."""
        return self.contexts or (self.prediction == "picture" and self.preset) or self.prediction

    def leak_of(self, name: str) -> float:
        if self.leak == "adaptive":
            return 1.0  # each tile then takes its own
        if isinstance(self.leak, str):
            raise ValueError("`leak: auto` is settled by a scenario's run; give encode() numbers")
        if isinstance(self.leak, Mapping):
            if self.crosses_layers() and name not in self.enhancement_bands():
                name = self.enhancement_bands()[0]
            return self.leak[name if name in self.leak else OTHER_BANDS]
        return self.leak

    def weight(self, band: Band) -> float:
        if isinstance(self.weights, Mapping):
            return self.weights.get(band.name, self.weights.get(OTHER_BANDS, 1.0))
        if self.weights == "visual":
            return visual_weights(transform_json(self))[band.name]
        return 1.0

    def chooses_levels_by_cost(self) -> bool:
        return self.rdoq and isinstance(self.residual, Uniform)

    def has_dct(self, band_index: int) -> bool:
        return self.dct == "all" or (self.dct == "low" and band_index == 0)

    def base_coarseness(self) -> float:
        return self.coarse if self.layering == "requantisation" else 1.0

    def halvings(self) -> int:
        return _HALVINGS[self.resolution]
