"""ABR cross traffic. It has no cells of its own to read: `netsim.abr` sends them as it runs."""

from typing import Literal, Self

from pydantic import Field, model_validator

from netsim.abr.settings import Abr, PreparedAbr
from netsim.cell import END_OF_TIME_PS, interval_ps
from netsim.traffic.source import PreparedSource, Source, SourceContext
from netsim.units import CELL_BITS, PS_PER_SECOND, Time, format_time

_SHORTEST_DELAY_PS = PS_PER_SECOND // 100_000


class Greedy(Abr, Source):
    """An ABR source that always has data, and sends as fast as it is allowed to."""

    kind: Literal["abr"] = "abr"
    start: Time = Field(default="0 s", validate_default=True)
    """When it begins to send, counted from the start of the run."""
    stop: Time | None = None
    """When it falls silent. By default, at the end."""
    delay: Time | None = None
    """The way back of its RM cells. By default the delay of its hops, and at least 1 ms."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shaper:
            raise ValueError("an ABR source spaces its own cells; remove the shaper, and set pcr")
        if self.stop is not None and self.stop <= self.start:
            raise ValueError("it would stop before it starts; give a stop later than start")
        if self.delay is not None and self.delay < _SHORTEST_DELAY_PS:
            raise ValueError(
                f"an answer takes time; give a delay of {format_time(_SHORTEST_DELAY_PS)} or more"
            )
        return self

    def mean_bps(self, line_bps: float) -> float:
        """The most that one copy is likely to be allowed."""
        return max(min(self.most_bps, line_bps / max(self.count, 1)), self.mcr)

    def prepare(self, context: SourceContext) -> PreparedSource:
        settings = self.on_line(context.line_bps, self.count)
        assert settings.icr
        stagger_ps, stop_ps = interval_ps(settings.icr), self.stop or END_OF_TIME_PS
        abr = PreparedAbr(settings, self.start, self.delay, stagger_ps, stop_ps)
        cells_per_ps = self.mean_bps(context.line_bps) / (CELL_BITS * PS_PER_SECOND)
        return PreparedSource(cells_per_ps, None, abr=abr)
