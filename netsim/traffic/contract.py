"""Traffic contracts: the rates to which a shaper holds a flow, and at which a policer checks it."""

import math
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from netsim.cell import interval_ps
from netsim.settings import NetworkInputError, Settings
from netsim.units import CELL_BYTES, MAX_TIME_PS, Rate, Time, format_rate, format_time


class Gcra(NamedTuple):
    """One test, GCRA(I, L). A cell's increment I is its time at the rate."""

    rate_bps: float
    limit_ps: int


NO_TEST = Gcra(math.inf, 0)


class Conformance(NamedTuple):
    """Which cells a policer's two tests take, and what becomes of those that fail."""

    peak_tests_low: bool
    sustained_tests_low: bool
    peak_drops: bool
    sustained_drops: bool
    tagged_use_peak: bool
    """Whether a cell that is tagged by the sustained test still counts against the peak rate."""


_STANDARD = {
    "cbr1": Conformance(True, True, True, True, False),
    "vbr1": Conformance(True, True, True, True, False),
    "vbr2": Conformance(True, False, True, True, False),
    "vbr3": Conformance(True, False, True, False, True),
}


class Descriptor(Settings):
    """A peak rate, a sustained rate, or both."""

    pcr: Rate | None = None
    """Peak cell rate."""
    scr: Rate | None = None
    """Sustained cell rate."""
    mbs: int = Field(default=32, ge=1, le=10**9)
    """Maximum burst size: the cells or packets that may come in a row at `pcr`, given `scr`."""

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if self.pcr is None and self.scr is None:
            raise ValueError("give a peak rate (pcr), a sustained rate (scr), or both")
        if self.pcr and self.scr and self.scr > self.pcr:
            raise ValueError(
                f"scr ({format_rate(self.scr)}) is above pcr ({format_rate(self.pcr)}); "
                "lower scr or raise pcr"
            )
        if self.tests()[1].limit_ps > MAX_TIME_PS:
            raise ValueError(f"mbs cells at scr last over {format_time(MAX_TIME_PS)}; lower mbs")
        return self

    def tests(self, size_bytes: int = CELL_BYTES) -> tuple[Gcra, Gcra]:
        """The peak and the sustained test, for a flow whose largest packets have that size."""
        peak = Gcra(self.pcr, 0) if self.pcr else NO_TEST
        if not self.scr:
            return peak, NO_TEST
        peak_ps = interval_ps(self.pcr, size_bytes) if self.pcr else 0
        burst_tolerance_ps = (self.mbs - 1) * max(interval_ps(self.scr, size_bytes) - peak_ps, 0)
        return peak, Gcra(self.scr, burst_tolerance_ps)


class Shaper(Descriptor):
    """Delays each cell until it conforms. Its buffer has no limit."""


class Policer(Descriptor):
    """Tags or drops the cells that fail either test."""

    cdvt: Time = Field(default="0 s", validate_default=True)
    """Cell delay variation tolerance: how much too early a cell may come."""
    action: Literal["tag", "drop"] = "tag"
    """What happens to a cell that fails: `tag` sets its CLP to 1."""
    cells: Literal["all", "high"] = "all"
    """Which cells are tested: `high` lets those sent with CLP=1 pass."""
    conformance: Literal["cbr1", "vbr1", "vbr2", "vbr3"] | None = None
    """A standard conformance definition, in place of `action` and `cells`. `cbr1` ignores `scr`."""

    @model_validator(mode="after")
    def _check_conformance(self) -> Self:
        name = self.conformance
        if name and not self.pcr:
            raise ValueError(f"{name} tests the peak rate; give pcr")
        if name and name != "cbr1" and not self.scr:
            raise ValueError(f"{name} tests the sustained rate; give scr, or use cbr1")
        if name == "vbr3" and self.action == "drop":
            raise ValueError("vbr3 tags what exceeds scr; leave out action, or use vbr2")
        if name in ("cbr1", "vbr1") and self.cells == "high":
            raise ValueError(f"{name} tests every cell; leave out cells, or use vbr2")
        return self

    def tests(self, size_bytes: int = CELL_BYTES) -> tuple[Gcra, Gcra]:
        peak, sustained = (
            Gcra(rate_bps, limit_ps + self.cdvt) for rate_bps, limit_ps in super().tests(size_bytes)
        )
        return peak, NO_TEST if self.conformance == "cbr1" else sustained

    @property
    def rules(self) -> Conformance:
        if self.conformance:
            return _STANDARD[self.conformance]
        tests_low, drops = self.cells == "all", self.action == "drop"
        return Conformance(tests_low, tests_low, drops, drops, tagged_use_peak=False)


def check_shaped(name: str, due_ps: float) -> None:
    if due_ps > MAX_TIME_PS:
        raise NetworkInputError(
            f"the shaper of {name!r} would take over {format_time(MAX_TIME_PS)} to send its cells; "
            "raise its rate"
        )


class Contract(Settings):
    """What a flow's cells go through before its first hop. Each copy has its own."""

    shaper: Shaper | None = None
    """Spaces the cells out."""
    policer: Policer | None = None
    """Checks the cells, after the shaper."""
