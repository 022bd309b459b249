"""The keys that every congestion controller has."""

from typing import Self

from pydantic import Field, model_validator

from netsim.settings import Settings
from netsim.units import Rate, format_rate

LEAST_RATE_BPS = 1000


class RateRange(Settings):
    """The limits of a controller's target, as rates on the wire."""

    kind: str
    min: Rate = Field(default="150 kbit/s", validate_default=True)
    """The lowest target, at which a call also starts."""
    max: Rate = Field(default="1.5 Mbit/s", validate_default=True)
    """The highest target."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min < LEAST_RATE_BPS:
            raise ValueError(
                f"a min of {format_rate(self.min)} would stall the call; "
                f"give {format_rate(LEAST_RATE_BPS)} or more"
            )
        if self.min > self.max:
            raise ValueError(
                f"min ({format_rate(self.min)}) is above max ({format_rate(self.max)}); "
                "lower the one or raise the other"
            )
        return self

    @property
    def most_bps(self) -> float:
        return self.max

    def clip(self, rate_bps: float) -> float:
        return min(max(rate_bps, self.min), self.max)
