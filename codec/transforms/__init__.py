"""Transforms that split a plane into bands and put it together again."""

from codec.transforms.bands import Band, Transform
from codec.transforms.settings import TransformSettings, make_transform

__all__ = ["Band", "Transform", "TransformSettings", "make_transform"]
