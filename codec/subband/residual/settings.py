"""What the settings of all residual coders share, and those of the usual one."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar, Literal

from codec.settings import Settings
from codec.transforms import Transform, TransformSettings, make_transform


class ResidualSettings(Settings):
    """The settings of a residual coder."""

    defaults: ClassVar[Mapping[str, Any]] = {}
    """Other keys of the codec that have other defaults with this coder."""

    def transform(self, settings: TransformSettings, shape: tuple[int, int]) -> Transform:
        """The transform of a plane of this shape."""
        return planned_transform(settings, shape)


class Uniform(ResidualSettings):
    """A uniform quantiser for every coefficient."""

    kind: Literal["uniform"] = "uniform"


def planned_transform(settings: TransformSettings, shape: tuple[int, int]) -> Transform:
    """`make_transform`, remembered: a study sets up a decoder for every run."""
    return _plan(transform_json(settings), shape)


def transform_json(settings: TransformSettings) -> str:
    """Just the keys that choose the transform, in a form that a cache can take."""
    return settings.model_dump_json(include=set(TransformSettings.model_fields))


@lru_cache(maxsize=32)
def _plan(settings_json: str, shape: tuple[int, int]) -> Transform:
    return make_transform(TransformSettings.model_validate_json(settings_json), shape)
