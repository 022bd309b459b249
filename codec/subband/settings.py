"""The settings of the layered coder: its keys, with defaults filled in and conflicts refused."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from codec.pursuit.settings import Pursuit
from codec.shapes.settings import ObjectShape, Shapes
from codec.subband.conflicts import refuse_conflicts
from codec.subband.keys import SubbandKeys
from codec.subband.residual.settings import ResidualSettings, Uniform

_PICTURE_DEFAULTS = {"filter": "cdf97", "levels": 3, "dct": "none", "rdoq": True}
_RESIDUALS: dict[str, type[ResidualSettings]] = {
    "uniform": Uniform,
    "pursuit": Pursuit,
    "shapes": Shapes,
    "object": ObjectShape,
}


class SubbandCodec(SubbandKeys):
    """A predictive coder in two layers, whose payloads each decode alone (Katto 1991, ch. 5)."""

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults_that_depend_on_others(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        residual = keys.get("residual")
        kind = (
            residual.get("kind") if isinstance(residual, Mapping) else getattr(residual, "kind", "")
        )
        keys = {**_RESIDUALS.get(str(kind), Uniform).defaults, **keys}
        return {**_PICTURE_DEFAULTS, **keys} if keys.get("prediction") == "picture" else keys

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        refuse_conflicts(self)
        return self
