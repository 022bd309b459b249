"""A hop: a multiplexer, the link that it feeds, and the traffic that enters there."""

from dataclasses import replace
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from netsim.abr.settings import Efci, Switch
from netsim.cell import interval_ps
from netsim.hops.buffer import Amount, BufferSize
from netsim.hops.discard import (
    DEFAULT_THRESHOLD_SHARE,
    Discard,
    EarlyPacketDiscard,
    TailDrop,
    Threshold,
)
from netsim.hops.link import Link, constant_link
from netsim.hops.loss import Loss
from netsim.hops.schedulers import Fifo, Scheduler
from netsim.hops.varying_rate import LinkRate, RateFile, RateSteps
from netsim.settings import Settings
from netsim.traffic import Traffic
from netsim.units import CELL_BYTES, Time, format_rate, format_time

MAX_CELLS_IN_FLIGHT = 5 * 10**6


class BufferLimits(NamedTuple):
    """A buffer's size and its policy's threshold, in one unit: `cells`, `bytes` or `ps`."""

    unit: str
    size: int
    threshold: int | None


class Hop(Settings):
    """A multiplexer and its outgoing link."""

    rate: LinkRate = Field(default="10 Mbit/s", validate_default=True)
    """The link's rate, counting all 53 bytes of a cell: constant, in `steps`, or from a `file`."""
    buffer: BufferSize = 100
    """The most that is held, with the cell being sent: cells or packets, bytes, or a time."""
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
    abr: Switch | None = None
    """How it tells ABR sources their rate. Without this it tells them nothing."""

    @model_validator(mode="after")
    def _check_efci(self) -> Self:
        is_known = isinstance(self.buffer, int) or not self.varies
        if isinstance(self.abr, Efci) and is_known and self.abr.threshold >= self.buffer_cells:
            raise ValueError(
                f"a buffer of {self.buffer_cells} cells drops whatever meets the EFCI threshold "
                f"({self.abr.threshold}); lower abr.threshold, or raise the buffer"
            )
        return self

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if (level := self._threshold_level()) is None:
            return self
        remedy = f"or leave it out to have {DEFAULT_THRESHOLD_SHARE:.0%} of the buffer"
        if _value(level) and _unit(level) != _unit(self.buffer):
            raise ValueError(
                f"the threshold ({level}) and the buffer ({self.buffer}) have different units; "
                f"write them alike, {remedy}"
            )
        if _value(level) > _value(self.buffer):
            raise ValueError(
                f"the threshold ({level}) is above the buffer ({self.buffer}); lower it, {remedy}"
            )
        return self

    @model_validator(mode="after")
    def _check_at_once(self) -> Self:
        if not isinstance(self.rate, RateFile):  # files are read by `check`
            self.check_against_rate()
        return self

    def check_against_rate(self) -> None:
        """Raise ValueError if the delay or the traffic makes no sense on this link."""
        rate_bps = self.rate_bps
        if self.delay > MAX_CELLS_IN_FLIGHT * interval_ps(rate_bps):
            raise ValueError(
                f"a delay of {format_time(self.delay)} at {format_rate(rate_bps)} keeps over "
                f"{MAX_CELLS_IN_FLIGHT:,} cells in flight; shorten it"
            )
        for index, source in enumerate(self.traffic):
            try:
                source.check_line(rate_bps)
            except ValueError as error:
                raise ValueError(
                    f"traffic.{index} ({source.name or source.kind}): {error}"
                ) from None

    def link(self) -> Link:
        """The link at the start of a run."""
        if isinstance(self.rate, RateSteps | RateFile):
            return self.rate.link()
        return constant_link(self.rate)

    @property
    def varies(self) -> bool:
        return isinstance(self.rate, RateSteps | RateFile)

    @property
    def rate_bps(self) -> float:
        """The rate of which a source's `load` is a share: the highest step, or a trace's mean."""
        if isinstance(self.rate, RateSteps):
            return max(rate_bps for _, rate_bps in self.rate.steps)
        return self.rate.link().mean_bps if isinstance(self.rate, RateFile) else self.rate

    @property
    def service_ps(self) -> int:
        """The time that sending one cell takes at that rate."""
        return interval_ps(self.rate_bps)

    @property
    def buffer_cells(self) -> int:
        """How many cells fit in the buffer."""
        return self.room_for(CELL_BYTES)

    def room_for(self, size_bytes: float) -> int:
        """How many packets of a size fit in the buffer. An idle line takes any."""
        if isinstance(self.buffer, int):
            return self.buffer
        return max(int(self.buffer.bytes_at(self.rate_bps) // size_bytes), 1)

    @property
    def threshold(self) -> int | None:
        """The discard policy's threshold in cells, if it has one."""
        level = self._threshold_level()
        if isinstance(level, Amount):
            return -(-level.bytes_at(self.rate_bps) // CELL_BYTES)
        return level

    @property
    def efci_threshold(self) -> int | None:
        """The cells held from which it marks ABR cells, if it does."""
        return self.abr.threshold if isinstance(self.abr, Efci) else None

    @property
    def limits(self) -> BufferLimits:
        level = self._threshold_level()
        threshold = None if level is None else _value(level)
        return BufferLimits(_unit(self.buffer), _value(self.buffer), threshold)

    def latency_ps(self, size_bytes: int = CELL_BYTES) -> int:
        """The time from reaching a full first-in, first-out buffer to reaching the next hop."""
        rate_bps = self.link().mean_bps
        return self.room_for(size_bytes) * interval_ps(rate_bps, size_bytes) + self.delay

    def _threshold_level(self) -> int | Amount | None:
        if not isinstance(self.discard, Threshold | EarlyPacketDiscard):
            return None
        if self.discard.threshold is not None:
            return self.discard.threshold
        value = round(DEFAULT_THRESHOLD_SHARE * _value(self.buffer))
        return replace(self.buffer, value=value) if isinstance(self.buffer, Amount) else value


def _unit(size: int | Amount) -> str:
    return size.unit if isinstance(size, Amount) else "cells"


def _value(size: int | Amount) -> int:
    return size.value if isinstance(size, Amount) else size
