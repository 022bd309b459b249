"""A hop: a multiplexer, the link that it feeds, and the traffic that enters there."""

from typing import Self

from pydantic import Field, model_validator

from netsim.cell import interval_ps
from netsim.hops.discard import (
    DEFAULT_THRESHOLD_SHARE,
    Discard,
    EarlyPacketDiscard,
    TailDrop,
    Threshold,
)
from netsim.hops.loss import Loss
from netsim.hops.schedulers import Fifo, Scheduler
from netsim.settings import Settings
from netsim.traffic import Traffic
from netsim.units import Rate, Time, format_rate, format_time

MAX_BUFFER_CELLS = 10**6
MAX_CELLS_IN_FLIGHT = 5 * 10**6


class Hop(Settings):
    """A multiplexer and its outgoing link."""

    rate: Rate = Field(default="10 Mbit/s", validate_default=True)
    """The link's rate, counting all 53 bytes of a cell."""
    buffer: int = Field(default=100, ge=1, le=MAX_BUFFER_CELLS)
    """The most cells that the multiplexer holds, counting the one being sent."""
    delay: Time = Field(default="0 s", validate_default=True)
    """The link's propagation delay."""
    discard: Discard = TailDrop()
    """Which cell is given up when room is short."""
    scheduler: Scheduler = Fifo()
    """Which cell is sent next."""
    traffic: tuple[Traffic, ...] = ()
    """Cross traffic that enters here. It leaves after this hop, unless its `hops` says more."""
    loss: Loss | None = None
    """Cells that the link loses, whatever the load."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.threshold is not None and self.threshold > self.buffer:
            raise ValueError(
                f"the threshold ({self.threshold}) is above the buffer ({self.buffer}); lower it, "
                f"or leave it out to have {DEFAULT_THRESHOLD_SHARE:.0%} of the buffer"
            )
        if self.delay > MAX_CELLS_IN_FLIGHT * self.service_ps:
            raise ValueError(
                f"a delay of {format_time(self.delay)} at {format_rate(self.rate)} keeps over "
                f"{MAX_CELLS_IN_FLIGHT:,} cells in flight; shorten it"
            )
        return self

    @model_validator(mode="after")
    def _check_traffic(self) -> Self:
        for index, source in enumerate(self.traffic):
            try:
                source.check_line(self.rate)
            except ValueError as error:
                raise ValueError(
                    f"traffic.{index} ({source.name or source.kind}): {error}"
                ) from None
        return self

    @property
    def rate_bps(self) -> float:
        """The link's mean rate."""
        return self.rate

    @property
    def buffer_cells(self) -> int:
        """How many cells fit in the buffer."""
        return self.buffer

    @property
    def service_ps(self) -> int:
        """The time that sending one cell takes."""
        return interval_ps(self.rate)

    @property
    def threshold(self) -> int | None:
        """The discard policy's threshold, if it has one."""
        if not isinstance(self.discard, Threshold | EarlyPacketDiscard):
            return None
        if self.discard.threshold is None:
            return round(DEFAULT_THRESHOLD_SHARE * self.buffer)
        return self.discard.threshold

    @property
    def latency_ps(self) -> int:
        """The time from reaching a full first-in, first-out buffer to reaching the next hop."""
        return self.buffer * self.service_ps + self.delay
