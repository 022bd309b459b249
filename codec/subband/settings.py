"""The settings of the layered coder: its keys, with defaults filled in and conflicts refused."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from codec.pursuit.settings import Pursuit
from codec.shapes.settings import ObjectShape, Shapes
from codec.subband.conflicts import refuse_conflicts
from codec.subband.keys import SubbandKeys
from codec.subband.motion.settings import Motion
from codec.subband.residual.settings import ResidualSettings, Uniform

_PICTURE_DEFAULTS = {"filter": "cdf97", "levels": 3, "dct": "none", "rdoq": True}
_EFFICIENT_MOTION = {"taps": 8, "choice": "satd"}
_EFFICIENT_LEVELS = 4
_EFFICIENT_AT_FULL_SIZE = {"cross_layer": True, "post_filter": True}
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
        if keys.get("preset") == "efficient":
            keys = _with_efficient_tools(keys)
        return {**_PICTURE_DEFAULTS, **keys} if keys.get("prediction") == "picture" else keys

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        refuse_conflicts(self)
        return self


def _with_efficient_tools(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `preset: efficient`, under those that are given."""
    motion = keys.get("motion", {})
    if isinstance(motion, Motion):
        motion = motion.model_dump(exclude_unset=True)
    if isinstance(motion, Mapping):
        motion = {**_EFFICIENT_MOTION, **motion}
    tools = _EFFICIENT_AT_FULL_SIZE if keys.get("resolution", "full") == "full" else {}
    keys = {"prediction": "picture", **tools, **keys, "motion": motion}
    if keys["prediction"] == "picture" and keys.get("decomposition", "pyramid") == "pyramid":
        keys.setdefault("levels", _EFFICIENT_LEVELS)
    return keys
