"""What a user of the network hands over, the cells it becomes, and what happens to them."""

from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.abr.settings import Abr
from netsim.units import CELL_BYTES

NEVER = -1
"""The arrival time of a dropped cell."""


class Fate(IntEnum):
    """How a cell's journey ended. Tables show the name in lower case."""

    DELIVERED = 0
    LATE = 1
    OVERFLOW = 2
    THRESHOLD = 3
    PUSHOUT = 4
    EARLY_DISCARD = 5
    PARTIAL_DISCARD = 6
    POLICED = 7
    LINK = 8
    POLICY = 9
    CODEL = 10


@dataclass(frozen=True)
class Messages:
    """Byte strings to carry, in sending order: message i is ``data[offsets[i]:offsets[i + 1]]``.

    They come in ``frames`` batches, and batch n is ready at ``n / fps`` seconds.
    """

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    frame: NDArray[np.int32]
    clp: NDArray[np.uint8]
    frames: int
    fps: Fraction
    captured: NDArray[np.int32] | None = None
    """The batch in which each message was made, if a smoothing buffer sends some in later ones."""
    shown: NDArray[np.integer] | None = None
    """For RTP's timestamp: each message's frame on the screen, where frames are reordered."""
    ends_frame: bool = True
    """For RTP's marker: false if a smoothing buffer still holds some of the last frame."""


@dataclass(frozen=True)
class Cells:
    """One flow's cells, in sending order."""

    sent_ps: NDArray[np.int64]
    clp: NDArray[np.uint8]
    ends_pdu: NDArray[np.bool_]
    """The low PT bit of AAL5. True for every cell of a flow without larger units."""
    frame: NDArray[np.int32]
    ready_ps: NDArray[np.int64]
    """When the cell's frame was ready: the play-out deadline counts from here."""
    payload: NDArray[np.uint8]
    """48 bytes for each cell. For a packet its UDP datagram, padded with zeros."""
    duration_ps: int
    """The length of the flow, which is also the period of a copy that repeats it."""
    size_bytes: NDArray[np.integer] | None = field(default=None, kw_only=True)
    """For packets, the size of each on the wire. A cell has 53 bytes."""

    def __len__(self) -> int:
        return len(self.sent_ps)

    @property
    def wire_bytes(self) -> NDArray[np.integer]:
        """The size of each, whether a cell or a packet."""
        sizes = self.size_bytes
        return np.broadcast_to(CELL_BYTES, len(self)) if sizes is None else sizes


@dataclass(frozen=True)
class Flow:
    """A measured flow: the network tells what became of each of its cells."""

    name: str
    cells: Cells
    enter: int = 0
    """The first hop that it crosses, counted from 0."""
    leave: int | None = None
    """The last hop that it crosses. By default, the network's last."""
    start_ps: int = 0
    """How long after the warm-up its own clock starts. If negative, it starts within it."""


@dataclass(frozen=True)
class OpenFlow:
    """A measured flow whose cells are offered while the network runs. See `Flow`."""

    name: str
    duration_ps: int
    """How long the run lasts for its sake. Cells offered later are still carried and counted."""
    enter: int = 0
    leave: int | None = None
    start_ps: int = 0
    size_bytes: int = CELL_BYTES
    """The size of its largest packet, or 53 for cells."""
    like: Cells | None = None
    """The cells that cross traffic takes if it copies this flow, or is fitted to it."""
    abr: Abr | None = None
    """The ABR source through which its cells leave."""
    way_back_ps: int | None = None
    """The delay of its backward RM cells. By default, the propagation delay of its hops."""


class Arrivals(NamedTuple):
    """Cells that have reached a flow's receiver, in order of arrival."""

    serial: NDArray[np.int64]
    """The place of each among the cells offered."""
    arrived_ps: NDArray[np.int64]
    """On the network's clock."""
    clp: NDArray[np.uint8]
    marks: NDArray[np.uint32]


@dataclass(frozen=True)
class Fates:
    """What became of each of a flow's cells, on the clock of its `Cells`."""

    fate: NDArray[np.uint8]
    arrived_ps: NDArray[np.int64]
    """`NEVER` for a dropped cell. A late cell keeps its time."""
    clp: NDArray[np.uint8] | None = None
    """The CLP in the network, which a policer may have changed from that sent."""
    start_ps: int = 0
    """When the flow's clock started, on that of the network."""
