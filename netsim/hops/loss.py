"""Loss on a link, which does not depend on the load."""

from collections.abc import Iterator
from itertools import repeat
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field, model_validator

from netsim.files import LossPatternFile, read_loss_pattern
from netsim.settings import Settings
from netsim.units import Probability, Time

_DRAWS = 4096

_Verdicts = Iterator[NDArray[np.bool_]]


class _LinkLoss(Settings):
    cells: Literal["all", "low", "high"] = "all"
    """Which cells can be lost: `low` is CLP=1 and `high` is CLP=0. The others are not counted."""

    @property
    def clps(self) -> tuple[int, ...]:
        return {"all": (0, 1), "low": (1,), "high": (0,)}[self.cells]


class Bernoulli(_LinkLoss):
    """Each cell is lost independently of the others."""

    kind: Literal["bernoulli"] = "bernoulli"
    rate: Probability = 0.01
    """The chance of losing a cell."""

    def verdicts(self, random: Generator) -> _Verdicts:
        while True:
            yield random.random(_DRAWS) < self.rate


class Gilbert(_LinkLoss):
    """A chain of two states, one step for each cell, that loses every cell in its bad state."""

    kind: Literal["gilbert"] = "gilbert"
    rate: Probability = 0.01
    """The share of cells lost in the long run."""
    burst: float = Field(default=5, ge=1, le=1e9)
    """The mean number of cells lost in a row."""

    @model_validator(mode="after")
    def _check_feasible(self) -> Self:
        if self.burst / (self.burst + 1) < self.rate < 1:
            raise ValueError(
                f"bursts of {self.burst:g} cells cannot lose {self.rate:g} of all; "
                f"raise burst to at least {self.rate / (1 - self.rate):.4g}"
            )
        return self

    def verdicts(self, random: Generator) -> _Verdicts:
        if self.rate in (0, 1):
            yield from repeat(np.full(_DRAWS, bool(self.rate)))
        leave_bad = 1 / self.burst
        leave_good = np.clip(leave_bad * self.rate / (1 - self.rate), 1e-14, 1)
        bad = np.arange(_DRAWS) % 2 == (random.random() >= self.rate)
        while True:
            run_ends = np.cumsum(random.geometric(np.where(bad, leave_bad, leave_good)))
            for first in range(0, run_ends[-1], _DRAWS):
                cells = np.arange(first, min(first + _DRAWS, run_ends[-1]))
                yield bad[run_ends.searchsorted(cells, "right")]


class Pattern(LossPatternFile, _LinkLoss):
    """Losses as a file dictates, a digit for each cell, repeated as often as needed."""

    kind: Literal["pattern"] = "pattern"
    offset: Annotated[int, Field(ge=0)] | Literal["random"] = 0
    """How many digits to skip at the start. `random` makes replications differ."""

    def verdicts(self, random: Generator) -> _Verdicts:
        lost = read_loss_pattern(self)
        offset = int(random.integers(len(lost))) if self.offset == "random" else self.offset
        return repeat(np.tile(np.roll(lost, -offset % len(lost)), _DRAWS // len(lost) + 1))


class Outage(_LinkLoss):
    """Every cell whose last bit is sent during one span of time is lost."""

    kind: Literal["outage"] = "outage"
    start: Time = Field(default="1 s", validate_default=True)
    """When it begins, on the network's clock, which includes the warm-up."""
    length: Time = Field(default="100 ms", validate_default=True)
    """How long it lasts."""


Loss = Annotated[Bernoulli | Gilbert | Outage | Pattern, Field(discriminator="kind")]


class Losses:
    """A link's loss process. It gives the same verdicts in steps of any size."""

    def __init__(self, loss: Loss, random: Generator) -> None:
        self.clps = loss.clps
        self._outage = loss if isinstance(loss, Outage) else None
        self._verdicts = iter(()) if isinstance(loss, Outage) else loss.verdicts(random)
        self._drawn = np.empty(0, np.bool_)

    def among(self, left_ps: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which are lost of the next cells exposed to loss, given when each was sent."""
        if outage := self._outage:
            return (outage.start <= left_ps) & (left_ps < outage.start + outage.length)
        parts, missing = [self._drawn], len(left_ps) - len(self._drawn)
        while missing > 0:
            parts.append(next(self._verdicts))
            missing -= len(parts[-1])
        drawn = np.concatenate(parts) if len(parts) > 1 else self._drawn
        self._drawn = drawn[len(left_ps) :]
        return drawn[: len(left_ps)]
