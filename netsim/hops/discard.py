"""Discard policies: which cell a multiplexer gives up when room is short."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.hops.buffer import BufferLevel
from netsim.settings import Settings
from netsim.units import Size, Time

DEFAULT_THRESHOLD_SHARE = 0.7
CODEL_MEMORY = 16
"""For so many intervals, CoDel goes back to the rate of dropping that last worked."""


class TailDrop(Settings):
    """A cell that finds the buffer full is dropped."""

    kind: Literal["tail"] = "tail"


class Threshold(Settings):
    """Partial buffer sharing: a CLP=1 cell enters only while few cells are held."""

    kind: Literal["threshold"] = "threshold"
    threshold: BufferLevel | None = None
    """A CLP=1 cell enters only while less is held, in the buffer's unit. By default, 70% of it."""


class PushOut(Settings):
    """A CLP=0 cell that finds the buffer full evicts the newest waiting CLP=1 cell."""

    kind: Literal["pushout"] = "pushout"


class PartialPacketDiscard(Settings):
    """Once a cell overflows, the rest of its PDU is dropped, except the last cell."""

    kind: Literal["ppd"] = "ppd"


class EarlyPacketDiscard(Settings):
    """Whole new PDUs are refused above a threshold. A PDU that overflows is cut as by `ppd`."""

    kind: Literal["epd"] = "epd"
    threshold: BufferLevel | None = None
    """A PDU may begin only while less is held, in the buffer's unit. By default, 70% of it."""
    cells: Literal["all", "low"] = "all"
    """Which PDUs the threshold applies to: `low` spares those that begin with CLP=0."""


class CoDel(Settings):
    """Controlled delay (RFC 8289): drops at the head of a queue whose wait stays too long."""

    kind: Literal["codel"] = "codel"
    target: Time = Field(default="5 ms", validate_default=True)
    """The wait that is acceptable."""
    interval: Annotated[Time, Field(gt=0, le=10**15)] = Field(
        default="100 ms", validate_default=True
    )
    """How long the wait may stay above `target` before the first drop."""
    mtu: Size = Field(default="1500 B", validate_default=True)
    """Nothing is dropped while at most this much waits behind."""


Discard = Annotated[
    TailDrop | Threshold | PushOut | EarlyPacketDiscard | PartialPacketDiscard | CoDel,
    Field(discriminator="kind"),
]
