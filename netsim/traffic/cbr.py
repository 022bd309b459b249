"""Traffic at a constant bit rate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from netsim.cell import END_OF_TIME_PS, interval_ps
from netsim.traffic.laws import Cycle
from netsim.traffic.source import Model, Phase, PreparedSource, SourceContext
from netsim.traffic.trains import Trains


class Cbr(Model):
    """Evenly spaced cells."""

    kind: Literal["cbr"] = "cbr"
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy sends its first cell. `random` draws it within one cell interval."""

    def prepare(self, context: SourceContext) -> PreparedSource:
        mean_bps = self.mean_bps(context.line_bps)
        gap_ps = interval_ps(max(mean_bps, 1e-9), self.size)
        gap_ps = min(max(gap_ps, 1), END_OF_TIME_PS)

        def trains(random: np.random.Generator) -> _EndlessTrain:
            start_ps = int(random.random() * gap_ps) if self.phase is None else self.phase
            return _EndlessTrain(start_ps, gap_ps)

        law = Cycle(np.zeros(1, np.int64), np.full(1, self.clp, np.uint8), gap_ps)
        return self._prepared_trains((mean_bps, mean_bps), context, trains, law)


@dataclass
class _EndlessTrain:
    start_ps: int
    gap_ps: int

    def next_trains(self) -> Trains:
        endless = (self.start_ps, self.gap_ps, END_OF_TIME_PS)
        return np.array([endless, (END_OF_TIME_PS, 0, 0)], np.int64)
