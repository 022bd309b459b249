"""The unified coding gain of Katto (1991), and filter banks designed to maximise it."""

from analysis.banks.design import design_bank
from analysis.banks.gain import Gain, coding_gain, gain_limit_db
from analysis.banks.sources import Source, ar1, isotropic, measured, separable

__all__ = [
    "Gain",
    "Source",
    "ar1",
    "coding_gain",
    "design_bank",
    "gain_limit_db",
    "isotropic",
    "measured",
    "separable",
]
