"""The settings that choose a transform, and the transform that they choose."""

from typing import Literal

from pydantic import Field

from codec.settings import Settings
from codec.transforms.bands import Transform
from codec.transforms.catalogue import named_bank
from codec.transforms.separable import Tree


class TransformSettings(Settings):
    """How a plane is split into bands."""

    filter: str = "sskf53"
    levels: int = Field(2, ge=1, le=8)
    decomposition: Literal["pyramid", "full"] = "pyramid"
    extension: Literal["auto", "symmetric", "circular"] = "auto"


def make_transform(settings: TransformSettings, shape: tuple[int, int]) -> Transform:
    """The transform of planes with these rows and columns. Its lowest band has unit gain."""
    bank = named_bank(settings.filter)
    mirrored, full = settings.extension != "circular", settings.decomposition == "full"
    return Tree(bank, shape, settings.levels, mirrored=mirrored, full=full)
