"""The ``feedback:`` keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from netsim.abr.settings import Abr
from netsim.feedback.congestion.gcc import Gcc
from netsim.feedback.congestion.nada import Nada
from netsim.feedback.congestion.own import Own
from netsim.feedback.rate_control import RateController
from netsim.files import read_loss_pattern
from netsim.hops.loss import Loss, Pattern
from netsim.settings import Settings
from netsim.units import PS_PER_SECOND, Time, format_time

SHORTEST_INTERVAL_PS = PS_PER_SECOND // 1000
LONGEST_PS = 60 * PS_PER_SECOND
"""The limit on the interval, and on the delay of the way back."""
_LONGEST_WAIT_PS = 5 * PS_PER_SECOND


class Feedback(Settings):
    """Reports from the receiver, and what the sender does about them."""

    delay: Time | None = None
    """The delay of the way back. By default, the propagation delay of the flow's hops."""
    interval: Time = Field(default="20 ms", validate_default=True)
    """The time between the receiver's reports."""
    loss: Loss | None = None
    """Reports that the way back loses. The next one repeats what they said."""
    retransmit: bool = False
    """Send lost cells again while they can still meet play-out, base first."""
    repair: Literal["none", "keyframe", "track"] = "none"
    """After a loss, `keyframe` asks for an intra frame. With `track` the subband encoder rebuilds
    what the decoder holds, and predicts from that."""
    rate: Annotated[Abr | Nada | Gcc | Own, Field(discriminator="kind")] | None = None
    """What sets the encoder's ceiling, and paces its cells or packets."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not SHORTEST_INTERVAL_PS <= self.interval <= LONGEST_PS:
            raise ValueError(
                f"reports cannot come every {format_time(self.interval)}; keep the interval "
                f"between {format_time(SHORTEST_INTERVAL_PS)} and {format_time(LONGEST_PS)}"
            )
        if self.delay is not None and self.delay > LONGEST_PS:
            raise ValueError(
                f"the way back cannot take {format_time(self.delay)}; keep its delay to "
                f"{format_time(LONGEST_PS)} or less"
            )
        if self.loss and self.loss.cells == "low":
            raise ValueError("reports have CLP=0, so `cells: low` would lose none; leave it out")
        return self

    @property
    def abr(self) -> Abr | None:
        return self.rate if isinstance(self.rate, Abr) else None

    def controller(self) -> RateController | None:
        """What sets the rate from the reports. ABR has RM cells for that."""
        return None if self.rate is None or isinstance(self.rate, Abr) else self.rate.controller()

    def check_files(self) -> None:
        """Raise `NetworkInputError` for a loss pattern that cannot be read."""
        if isinstance(self.loss, Pattern):
            read_loss_pattern(self.loss)

    def delay_ps(self, propagation_ps: int) -> int:
        """The delay of the way back, beside a path with this propagation delay."""
        return propagation_ps if self.delay is None else self.delay

    def deadline_ps(self, playout_ps: int | None, propagation_ps: int) -> int:
        """How long after its capture a frame is played.

        Without a play-out delay the receiver must still stop waiting at some time that the sender
        knows, or no loss would ever be certain.
        """
        if playout_ps is not None:
            return playout_ps
        return _LONGEST_WAIT_PS + 2 * propagation_ps + self.delay_ps(propagation_ps)
