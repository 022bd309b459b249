"""The ``residual: {kind: pursuit}`` keys."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator

from codec.pursuit.dictionary import FULL_BAND, HIGH_ENTRIES, SUBBAND, Gabor
from codec.pursuit.refined import Refined
from codec.subband.residual.settings import ResidualSettings
from codec.transforms import Transform, TransformSettings, transform_notes

Choice = int | tuple[int, ...] | None


class Pursuit(ResidualSettings):
    """Gabor atoms found by matching pursuits (Imamura et al. 2006). `levels: 0` is full-band."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "prediction": "picture",
        "filter": "qmf8",
        "levels": 1,
        "dct": "low",
    }

    kind: Literal["pursuit"] = "pursuit"
    atoms: int | None = Field(default=None, ge=1, le=1_000_000)
    """So many luma atoms in every predicted frame. Unset, as many as `control` asks for."""
    low: Choice = None
    """The dictionary along an axis on which a band is low-pass: a list of entries, numbered from
    0, or how many of the most chosen to keep after a pilot run. Unset, all 14 (full-band: 20)."""
    high: Choice = None
    """The same along an axis on which a band is high-pass. Unset, the paper's 7."""

    @field_validator("low", "high")
    @classmethod
    def _names_entries(cls, choice: Choice) -> Choice:
        if isinstance(choice, int) and choice < 1:
            raise ValueError(f"cannot keep {choice} entries; keep at least 1")
        if isinstance(choice, tuple) and (not choice or len(set(choice)) < len(choice)):
            raise ValueError("list at least one entry, and each only once")
        return choice

    def entries(self, settings: TransformSettings) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The low and high dictionaries, as places in the table. One yet to be pruned is whole."""
        whole = tuple(range(len(table_of(settings))))
        high = HIGH_ENTRIES if self.high is None else self.high
        return (
            self.low if isinstance(self.low, tuple) else whole,
            high if isinstance(high, tuple) else whole,
        )

    def transform(self, settings: TransformSettings, shape: tuple[int, int]) -> Transform:
        plain = super().transform(settings, shape)
        return Refined(plain) if settings.levels and transform_notes(settings) else plain


def table_of(settings: TransformSettings) -> tuple[Gabor, ...]:
    """The entries from which this codec's dictionaries are drawn."""
    return SUBBAND if settings.levels else FULL_BAND
