"""What every network setting is built on."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class NetworkInputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
    )


def _locate(path: Path, info: ValidationInfo) -> Path:
    return info.context.locate(path) if info.context else path


InputFile = Annotated[Path, AfterValidator(_locate)]
"""A file to read. A scenario finds it beside itself, and refuses it if it is missing."""
