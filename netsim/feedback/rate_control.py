"""What a congestion controller must be, to set a call's rate."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from netsim.feedback.history import SentCell


class PathNews(NamedTuple):
    """What one report tells a controller. Times are on the flow's clock."""

    now_ps: int
    made_ps: int
    """When the receiver made the report."""
    arrived: Sequence[SentCell]
    """Cells newly known to have arrived, in order of arrival."""
    missing: Sequence[SentCell]
    """Cells newly taken for lost."""
    queued_bytes: int
    """What still waits for the pacer."""


class RateController(Protocol):
    """Both rates count whole cells or packets, as on the wire."""

    @property
    def target_bps(self) -> float:
        """The encoder's ceiling."""

    @property
    def pacing_bps(self) -> float:
        """The rate at which the sender lets cells leave."""

    def update(self, news: PathNews) -> None:
        """Take a report that has reached the sender."""
