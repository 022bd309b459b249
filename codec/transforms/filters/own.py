"""A filter bank given by its taps."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from codec.settings import Settings
from codec.transforms.filters.bank import FilterBank
from codec.transforms.filters.reconstruction import ROUNDING, bank_from_taps

MOST_TAPS = 128
Filter = Annotated[
    tuple[Annotated[float, Field(ge=-1e12, le=1e12)], ...],
    Field(min_length=1, max_length=MOST_TAPS),
]


class FilterTaps(Settings):
    """A two-channel bank. The high-pass filters follow from these, and their scale is free."""

    h0: Filter
    """The analysis low-pass filter."""
    g0: Filter | None = None
    """The synthesis low-pass filter. Left out, it is h0 reversed, as in a CQF or a QMF."""
    tolerance: float = Field(default=ROUNDING, ge=0, le=0.1)
    """The reconstruction error to accept, relative to the signal. Raise it for a QMF."""

    @field_validator("h0", "g0")
    @classmethod
    def _is_lowpass(cls, taps: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if taps and abs(sum(taps)) <= 1e-3 * np.abs(taps).sum() + 1e-12:
            raise ValueError("these taps sum to about 0. Give the low-pass filter")
        return taps

    @model_validator(mode="after")
    def _reconstructs(self) -> Self:
        error = self.bank().reconstruction_error()
        if not error <= max(self.tolerance, 1e-12):
            missing = "" if self.g0 else "Give g0 unless the bank is orthogonal. "
            raise ValueError(
                f"these taps do not reconstruct: the error is {error:.2g} of the signal, and the "
                f"tolerance is {self.tolerance:g}. {missing}Check the taps and give more digits, "
                "or raise `tolerance` (0.1 at most) for a near-perfect bank"
            )
        return self

    def bank(self) -> FilterBank:
        return bank_from_taps(self.h0, self.g0)
