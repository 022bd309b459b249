"""What every video and codec setting is built on."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, WithJsonSchema


class CodecInputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def _read_rate(value: object, info: ValidationInfo) -> object:
    return info.context.read_rate(value) if info.context else value


BitRate = Annotated[
    float,
    Field(gt=0),
    BeforeValidator(_read_rate),
    WithJsonSchema({"type": ["string", "number"], "unit": "rate"}),
]
"""Bit/s. A scenario lends its reader of units, so that ``160 kbit/s`` works there."""
