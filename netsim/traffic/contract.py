"""Traffic contracts: the rates to which a shaper holds a flow, and at which a policer checks it."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from netsim.cell import interval_ps
from netsim.settings import Settings
from netsim.units import MAX_TIME_PS, Rate, Time, format_rate, format_time


class Gcra(NamedTuple):
    """GCRA(I, L) for the peak and the sustained rate. With an increment of 0, all cells conform."""

    peak_increment_ps: int
    peak_limit_ps: int
    sustained_increment_ps: int
    sustained_limit_ps: int


class Descriptor(Settings):
    """A peak rate, a sustained rate, or both."""

    pcr: Rate | None = None
    """Peak cell rate."""
    scr: Rate | None = None
    """Sustained cell rate."""
    mbs: int = Field(default=32, ge=1, le=10**9)
    """Maximum burst size: the cells that may come in a row at the peak rate, given `scr`."""

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if self.pcr is None and self.scr is None:
            raise ValueError("give a peak rate (pcr), a sustained rate (scr), or both")
        if self.pcr and self.scr and self.scr > self.pcr:
            raise ValueError(
                f"scr ({format_rate(self.scr)}) is above pcr ({format_rate(self.pcr)}); "
                "lower scr or raise pcr"
            )
        if self.gcra().sustained_limit_ps > MAX_TIME_PS:
            raise ValueError(f"mbs cells at scr last over {format_time(MAX_TIME_PS)}; lower mbs")
        return self

    def gcra(self, tolerance_ps: int = 0) -> Gcra:
        peak_ps = interval_ps(self.pcr) if self.pcr else 0
        sustained_ps = interval_ps(self.scr) if self.scr else 0
        burst_tolerance_ps = (self.mbs - 1) * max(sustained_ps - peak_ps, 0)
        return Gcra(peak_ps, tolerance_ps, sustained_ps, burst_tolerance_ps + tolerance_ps)


class Shaper(Descriptor):
    """Delays each cell until it conforms. Its buffer has no limit."""


class Policer(Descriptor):
    """Tags or drops the cells that fail either test. A cell that fails uses up no credit."""

    cdvt: Time = Field(default="0 s", validate_default=True)
    """Cell delay variation tolerance: how much too early a cell may come."""
    action: Literal["tag", "drop"] = "tag"
    """What happens to a cell that fails: `tag` sets its CLP to 1."""
    cells: Literal["all", "high"] = "all"
    """Which cells are tested: `high` lets those sent with CLP=1 pass."""


class Contract(Settings):
    """What a flow's cells go through before its first hop. Each copy has its own."""

    shaper: Shaper | None = None
    """Spaces the cells out."""
    policer: Policer | None = None
    """Checks the cells, after the shaper."""
