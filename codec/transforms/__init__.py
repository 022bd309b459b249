"""Transforms that split a plane into bands and put it together again."""

from codec.transforms.bands import Band, Transform
from codec.transforms.filters.bank import FilterBank
from codec.transforms.filters.own import FilterTaps
from codec.transforms.matrices import as_matrices
from codec.transforms.modular import modular_forward, modular_inverse
from codec.transforms.settings import (
    TransformSettings,
    filter_bank,
    make_transform,
    transform_notes,
)

__all__ = [
    "Band",
    "FilterBank",
    "FilterTaps",
    "Transform",
    "TransformSettings",
    "as_matrices",
    "filter_bank",
    "make_transform",
    "modular_forward",
    "modular_inverse",
    "transform_notes",
]
