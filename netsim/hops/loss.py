"""Loss on a link, which does not depend on the load."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field, model_validator

from netsim.files import LossPatternFile, read_loss_pattern
from netsim.settings import Settings
from netsim.units import Probability, Time

_DRAWS = 4096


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

    def start(self, random: Generator) -> "_Draws":
        return _Independent(random, self.rate)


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

    def start(self, random: Generator) -> "_Draws":
        if self.rate in (0, 1):
            return _Repeated(np.full(_DRAWS, bool(self.rate)))
        return _TwoStates(random, self.rate, self.burst)


class Pattern(LossPatternFile, _LinkLoss):
    """Losses as a file dictates, a digit for each cell, repeated as often as needed."""

    kind: Literal["pattern"] = "pattern"
    offset: Annotated[int, Field(ge=0)] | Literal["random"] = 0
    """How many digits to skip at the start. `random` makes replications differ."""

    def start(self, random: Generator) -> "_Draws":
        lost = read_loss_pattern(self)
        offset = int(random.integers(len(lost))) if self.offset == "random" else self.offset
        return _Repeated(np.tile(np.roll(lost, -offset % len(lost)), _DRAWS // len(lost) + 1))


class Outage(_LinkLoss):
    """Every cell whose last bit is sent during one span of time is lost."""

    kind: Literal["outage"] = "outage"
    start: Time = Field(default="1 s", validate_default=True)
    """When it begins, on the network's clock, which includes the warm-up."""
    length: Time = Field(default="100 ms", validate_default=True)
    """How long it lasts."""


Loss = Annotated[Bernoulli | Gilbert | Outage | Pattern, Field(discriminator="kind")]


@dataclass
class _Independent:
    random: Generator
    rate: float

    def draw(self) -> NDArray[np.bool_]:
        return self.random.random(_DRAWS) < self.rate


@dataclass
class _Repeated:
    lost: NDArray[np.bool_]

    def draw(self) -> NDArray[np.bool_]:
        return self.lost


class _TwoStates:
    """Gilbert's chain, drawn as runs of cells that are lost and kept in turn."""

    def __init__(self, random: Generator, rate: float, burst: float) -> None:
        leave_bad = 1 / burst
        leave_good = np.clip(leave_bad * rate / (1 - rate), 1e-14, 1)
        self._random = random
        self._bad = np.arange(_DRAWS) % 2 == (random.random() >= rate)
        self._leave = np.where(self._bad, leave_bad, leave_good)
        self._run_ends, self._cell = np.zeros(1, np.int64), 0

    def draw(self) -> NDArray[np.bool_]:
        if self._cell == self._run_ends[-1]:
            self._run_ends, self._cell = np.cumsum(self._random.geometric(self._leave)), 0
        cells = np.arange(self._cell, min(self._cell + _DRAWS, self._run_ends[-1]))
        self._cell += len(cells)
        return self._bad[self._run_ends.searchsorted(cells, "right")]


_Draws = _Independent | _Repeated | _TwoStates
"""Each `draw` says which of some further cells are lost."""


class Losses:
    """A link's loss process. It loses the same cells in steps of any size."""

    def __init__(self, loss: Loss, random: Generator) -> None:
        self.clps = loss.clps
        self._model = loss if isinstance(loss, Outage) else loss.start(random)
        self._drawn = np.empty(0, np.bool_)

    def among(self, left_ps: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which are lost of the next cells exposed to loss, given when each was sent."""
        if isinstance(model := self._model, Outage):
            return (model.start <= left_ps) & (left_ps < model.start + model.length)
        parts, missing = [self._drawn], len(left_ps) - len(self._drawn)
        while missing > 0:
            parts.append(model.draw())
            missing -= len(parts[-1])
        drawn = np.concatenate(parts) if len(parts) > 1 else self._drawn
        self._drawn = drawn[len(left_ps) :]
        return drawn[: len(left_ps)]
