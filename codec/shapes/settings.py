"""The ``residual: {kind: shapes}`` and ``residual: {kind: object}`` keys."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from codec.shapes.masks import MaskSource
from codec.subband.residual.settings import ResidualSettings
from codec.video.settings import VideoSettings, locate_file

Method = Literal["zero", "mean", "lowpass", "optimal"]


class PaddedBlocks(ResidualSettings):
    """What the two coders of shapes share."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "prediction": "picture",
        "levels": 0,
        "layering": "requantisation",
        "dct": "all",
        "rdoq": False,
    }

    padding: Method = "optimal"
    """What fills a block outside the shape before its DCT. The decoder need not know."""
    beta: float | None = Field(default=None, ge=0, le=1000)
    """The bits that a unit of squared error is worth to `padding: optimal`. Unset, it is estimated
    for each block."""
    partitions: bool = True
    """Split each block in the best of 12 ways: quadrants, halves, and L-shapes with padding."""

    @model_validator(mode="after")
    def _beta_has_a_use(self) -> Self:
        if self.beta is not None and self.padding != "optimal":
            raise ValueError(f"`beta` steers `padding: optimal`, not `{self.padding}`. Drop one")
        return self


class Shapes(PaddedBlocks):
    """A DCT of the shapes into which each 8×8 block is best split (Takagi et al.)."""

    kind: Literal["shapes"] = "shapes"


def _read_mask(value: object, info: ValidationInfo) -> MaskSource:
    if isinstance(value, Mapping | VideoSettings):
        return VideoSettings.model_validate(value, context=info.context)
    return "ellipse" if str(value).lower() == "ellipse" else locate_file(value, info)


def _write_mask(mask: MaskSource) -> Any:
    return mask.model_dump(mode="json") if isinstance(mask, VideoSettings) else str(mask)


class ObjectShape(PaddedBlocks):
    """A masked object and its shape in the base, the background in the enhancement."""

    defaults: ClassVar[Mapping[str, Any]] = {**PaddedBlocks.defaults, "coarse": 1}

    kind: Literal["object"] = "object"
    mask: Annotated[
        MaskSource,
        PlainValidator(_read_mask, json_schema_input_type=str | VideoSettings),
        PlainSerializer(_write_mask, return_type=str | dict),
    ] = "ellipse"
    """White on the object: a still, or a video or folder of images with one mask a frame. It may
    have the keys of `video`. `ellipse` is a fixed one in the middle of the picture."""
    partitions: bool = False
    """Split each block that the outline does not cross in the best of 12 ways."""
