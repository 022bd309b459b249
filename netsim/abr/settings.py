"""The keys of ABR switches and sources."""

import math
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from netsim.cell import END_OF_TIME_PS, interval_ps
from netsim.settings import Settings
from netsim.units import (
    CELL_BITS,
    PS_PER_SECOND,
    Probability,
    Rate,
    RateOrZero,
    Time,
    format_rate,
    format_time,
)

TCR = 10
"""Cells a second: the most out-of-rate RM cells, and here also the least allowed rate."""
LEAST_WAY_BACK_PS = PS_PER_SECOND // 1000
"""The engines stop once in each such time, which makes a far shorter one slow."""

_LEAST_INTERVAL_CELLS, _MOST_INTERVAL_CELLS, _INTERVAL_PS = 200, 4000, 2 * PS_PER_SECOND // 1000
_INTERVAL_CELLS_A_CHANNEL = 64
"""So that an interval sees a fresh RM cell of each."""
_INTERVALS_PS = (PS_PER_SECOND // 10_000, 10 * PS_PER_SECOND)
_ICR_SHARE = 0.1
_FACTORS = [2.0**-power for power in range(16)]


class Erica(Settings):
    """The switch measures its load, and tells each ABR source an explicit rate."""

    kind: Literal["erica"] = "erica"
    utilisation: Annotated[Probability, Field(gt=0)] = 0.9
    """The share of the link to fill. The rest drains the queue."""
    interval: Time | None = None
    """The time over which it measures. By default that of 64 cells for each ABR source, kept
    between 200 and 4,000 cells, and at least 2 ms."""
    delta: Probability = 0.05
    """An overload up to this share is put up with, so that unequal rates can be made equal."""
    smoothing: Time = Field(default="100 ms", validate_default=True)
    """The time constant of its running mean of the traffic that is not ABR. With 0, a burst that
    fills the link stops the ABR sources, which are slow to come back."""

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        least_ps, most_ps = _INTERVALS_PS
        if self.interval is not None and not least_ps <= self.interval <= most_ps:
            raise ValueError(
                f"a load cannot be measured every {format_time(self.interval)}; keep the "
                f"interval between {format_time(least_ps)} and {format_time(most_ps)}"
            )
        return self

    def interval_ps(self, line_bps: float, channels: int) -> int:
        cells = _INTERVAL_CELLS_A_CHANNEL * channels
        cells = min(max(cells, _LEAST_INTERVAL_CELLS), _MOST_INTERVAL_CELLS)
        return self.interval or max(cells * interval_ps(line_bps), _INTERVAL_PS)


class Efci(Settings):
    """The switch marks ABR cells that meet a long queue, and their sources slow down."""

    kind: Literal["efci"] = "efci"
    threshold: int = Field(default=50, ge=1)
    """A data cell is marked if, on its arrival, the buffer holds this many cells of any flow."""


Switch = Annotated[Erica | Efci, Field(discriminator="kind")]


def _parse_factor(value: object) -> float:
    above, _, below = str(value).partition("/")
    with suppress(ValueError, ArithmeticError):
        if (factor := float(above) / float(below or 1)) in _FACTORS:
            return factor
    raise ValueError(f"{value!r} is not a power of two from 1/32768 to 1; write it like 1/16")


_Factor = Annotated[
    float, BeforeValidator(_parse_factor), WithJsonSchema({"type": ["string", "number"]})
]


class Abr(Settings):
    """An ABR source, whose RM cells bring back the rate that the switches allow."""

    kind: Literal["abr"] = "abr"
    pcr: Rate | None = None
    """The peak cell rate. By default, the rate of its first hop."""
    icr: Rate | None = None
    """The rate at the start, and after idling. By default a tenth of `pcr`, over all copies."""
    mcr: RateOrZero = Field(default="0 bit/s", validate_default=True)
    """The minimum cell rate, which it keeps whatever the switches say."""
    rif: _Factor = 1 / 16
    """Each answer without congestion raises the rate by this share of `pcr`. A power of two."""
    rdf: _Factor = 1 / 16
    """Each answer with congestion lowers the rate by this share of itself. A power of two."""
    nrm: Literal[2, 4, 8, 16, 32, 64, 128, 256] = 32
    """One cell in this many is a forward RM cell."""
    crm: int = Field(default=2**19, ge=1)
    """Once so many RM cells have gone unanswered, each further one lowers the rate by `cdf`."""
    cdf: _Factor = 1 / 16
    """The share by which the rate is lowered while answers are missing. A power of two."""

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        self.check_line(math.inf)
        return self

    @property
    def most_bps(self) -> float:
        return self.pcr or math.inf

    def check_line(self, line_bps: float) -> None:
        """Raise ValueError unless the rates are in order, given the rate of the first hop."""
        rates = {
            "mcr": self.mcr,
            "icr": self.icr,
            "pcr" if self.pcr else "the first hop's rate": self.pcr or line_bps,
        }
        given = [(name, rate_bps) for name, rate_bps in rates.items() if rate_bps]
        for (low, low_bps), (high, high_bps) in pairwise(given):
            if low_bps > high_bps:
                raise ValueError(
                    f"{low} ({format_rate(low_bps)}) is above {high} ({format_rate(high_bps)}); "
                    "lower the one or raise the other"
                )
        if given[-1][1] < TCR * CELL_BITS:
            raise ValueError(
                f"ABR needs {format_rate(TCR * CELL_BITS)}, which is {TCR} cells a second; "
                f"raise {given[-1][0]}"
            )

    def on_line(self, line_bps: float, copies: int = 1) -> Self:
        """With `pcr` and `icr` filled in."""
        pcr = self.pcr or line_bps
        icr = self.icr or max(_ICR_SHARE * pcr / max(copies, 1), self.mcr)
        return self.model_copy(update={"pcr": pcr, "icr": icr})


class PreparedAbr(NamedTuple):
    """An ABR source in its place in a run. Times are on the network's clock."""

    settings: Abr
    """With all its rates filled in."""
    start_ps: int
    delay_ps: int | None
    """Of the way back. By default, that of the way there."""
    stagger_ps: int = 0
    """Each copy starts later by a random share of this."""
    stop_ps: int = END_OF_TIME_PS

    def way_back_ps(self, propagation_ps: int) -> int:
        return self.delay_ps or max(propagation_ps, LEAST_WAY_BACK_PS)
