"""Discard policies: which cell a multiplexer gives up when room is short."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.settings import Settings

DEFAULT_THRESHOLD_SHARE = 0.7


class TailDrop(Settings):
    """A cell that finds the buffer full is dropped."""

    kind: Literal["tail"] = "tail"


class Threshold(Settings):
    """Partial buffer sharing: a CLP=1 cell enters only while few cells are held."""

    kind: Literal["threshold"] = "threshold"
    threshold: int | None = Field(default=None, ge=0)
    """A CLP=1 cell enters only while fewer cells are held. By default, 70% of the buffer."""


class PushOut(Settings):
    """A CLP=0 cell that finds the buffer full evicts the newest waiting CLP=1 cell."""

    kind: Literal["pushout"] = "pushout"


class PartialPacketDiscard(Settings):
    """Once a cell overflows, the rest of its PDU is dropped, except the last cell."""

    kind: Literal["ppd"] = "ppd"


class EarlyPacketDiscard(Settings):
    """Whole new PDUs are refused above a threshold. A PDU that overflows is cut as by `ppd`."""

    kind: Literal["epd"] = "epd"
    threshold: int | None = Field(default=None, ge=0)
    """A PDU may begin only while fewer cells are held. By default, 70% of the buffer."""
    cells: Literal["all", "low"] = "all"
    """Which PDUs the threshold applies to: `low` spares those that begin with CLP=0."""


Discard = Annotated[
    TailDrop | Threshold | PushOut | EarlyPacketDiscard | PartialPacketDiscard,
    Field(discriminator="kind"),
]
