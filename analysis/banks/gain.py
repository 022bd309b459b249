"""The unified coding gain (Katto 1991, eq. 3.19) and the bit allocation that attains it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from analysis.banks.channels import (
    DCT_SIZE,
    Channel,
    klt_channels,
    prediction_channel,
    quincunx_channels,
    separable_channels,
)
from analysis.banks.sources import Source, Values, ar1
from codec.settings import CodecInputError
from codec.transforms import FilterBank, FilterTaps, filter_bank
from codec.transforms.filters.catalogue import QUINCUNX, tidy_name

Decomposition = Literal["pyramid", "full"]
Dct = Literal["none", "low", "all"]
Norms = Literal["product", "exact"]

MOST_LEVELS = 10
MOST_CHANNELS = 2**16
MOST_QUINCUNX_LEVELS = {"pyramid": 6, "full": 4}
LARGEST_KLT = 32
LEAST_VARIANCE = 1e-15
LIMIT_REACH = 8


@dataclass(frozen=True)
class Gain:
    """A scheme's bands, lowest first, and their terms in the gain."""

    bands: tuple[str, ...]
    shares: Values
    """α: coefficients for each sample of the source."""
    variances: Values
    """A: for a source of unit variance."""
    energies: Values
    """B/α: the energy of the error that a unit error in one coefficient makes."""

    @classmethod
    def of(cls, channels: Sequence[Channel], norms: Norms) -> "Gain":
        names, shares, variances, by_product, exact = zip(*channels, strict=True)
        energies = np.array(exact if norms == "exact" else by_product, float)
        return cls(names, np.array(shares, float), np.maximum(variances, LEAST_VARIANCE), energies)

    @property
    def db(self) -> float:
        """How much less error than PCM the scheme makes at the same, high, rate."""
        return 0.0 - 10 * float(self.shares @ np.log10(self.variances * self.energies))

    def allocation(self, rate_bits: float, *, non_negative: bool = False) -> Values:
        """The bits for a coefficient of each band, at this mean for a sample (eq. 3.15).

        At low rates the equation gives some bands negative bits. With ``non_negative`` those get
        none, and the others share the rate.
        """
        if not 0 < rate_bits <= 64:
            raise CodecInputError(f"the rate is {rate_bits:g}; give 0 to 64 bits a sample, not 0")
        worth = 0.5 * np.log2(self.variances * self.energies)
        coded = np.ones(len(worth), bool)
        while True:
            level = (rate_bits - self.shares[coded] @ worth[coded]) / self.shares[coded].sum()
            bits = np.where(coded, worth + level, 0)
            if not non_negative or bits.min() >= 0:
                return bits
            coded &= bits > 0


def check_choice(key: str, value: str, choices: object) -> None:
    """Refuse a value that is not one of a Literal type's."""
    if value not in get_args(choices):
        raise CodecInputError(f"{key} is {value!r}; choose from {', '.join(get_args(choices))}")


def check_levels(levels: int, most: int = MOST_LEVELS) -> None:
    if not 1 <= levels <= most:
        raise CodecInputError(f"levels is {levels}; give a number from 1 to {most}")


def coding_gain(
    filter: str | FilterTaps | FilterBank,
    source: Source | None = None,
    *,
    levels: int = 3,
    decomposition: Decomposition = "pyramid",
    dct: Dct = "none",
    norms: Norms = "product",
) -> Gain:
    """The gain of any filter that a scenario may name, of ``dpcm``, or of ``klt8`` and the like.

    The source is AR(1) with ρ = 0.95 unless given. Only two-channel banks have levels. ``dct``
    adds an 8-point DCT to the lowest band or to all. ``norms`` chooses between the thesis's
    product rule and the exact norms of the synthesis functions.
    """
    check_choice("decomposition", decomposition, Decomposition)
    check_choice("dct", dct, Dct)
    check_choice("norms", norms, Norms)
    check_levels(levels)
    source = source or ar1()
    name = tidy_name(filter) if isinstance(filter, str) else ""
    if name in ("dpcm", QUINCUNX) or re.fullmatch(r"klt\d{0,9}", name):
        if dct != "none":
            raise CodecInputError(f"a DCT can follow a separable bank only, not {name}; drop dct")
        return Gain.of(_other_channels(name, source, levels, decomposition), norms)
    bank = filter if isinstance(filter, FilterBank) else filter_bank(filter)
    levels, full = (1, True) if bank.channels > 2 else (levels, decomposition == "full")
    across = bank.channels**levels * (DCT_SIZE if dct == "all" else 1)
    if full and across**source.dimensions > MOST_CHANNELS:
        raise CodecInputError(f"that makes more than {MOST_CHANNELS} bands; use fewer levels")
    return Gain.of(separable_channels(bank, source, levels, full, dct), norms)


def _other_channels(name: str, source: Source, levels: int, decomposition: str) -> list[Channel]:
    if name == "dpcm":
        return [prediction_channel(source, [(0, 1), (1, 0), (1, 1)])]
    if name == QUINCUNX:
        if source.dimensions != 2:
            raise CodecInputError("quincunx needs a picture: an isotropic or separable source")
        check_levels(levels, MOST_QUINCUNX_LEVELS[decomposition])
        return quincunx_channels(source, levels, decomposition == "full")
    size = int(name.removeprefix("klt") or DCT_SIZE)
    if not 2 <= size <= LARGEST_KLT:
        raise CodecInputError(f"{name} needs a size from 2 to {LARGEST_KLT}, as in klt8")
    return klt_channels(source, size)


def gain_limit_db(source: Source) -> float:
    """The gain that no scheme passes: that of prediction from the past, here 8 samples deep."""
    lags = range(-LIMIT_REACH, LIMIT_REACH + 1)
    past = [(rows, columns) for rows in lags for columns in lags if (rows, columns) > (0, 0)]
    return Gain.of([prediction_channel(source, past)], "exact").db
