"""The results that the report speaks of: their names, units and how their numbers are written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.plots.chart import Numbers, Scale
from analysis.plots.style import scientific

_PLAIN_RATIO = 1e-3


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, but never within the whole part."""
    if abs(value) >= 10**digits - 0.5:
        return f"{value:,.0f}"
    return scientific(value, digits) if 0 < abs(value) < 1e-4 else f"{value:.{digits}g}"


def ratio(value: float, like: float | None = None, digits: int = 3) -> str:
    """A percentage, or a power of ten if the value, or the one it stands beside, is small."""
    if value == 0:
        return "0"
    small = (like or value) < _PLAIN_RATIO
    return scientific(value) if small else f"{number(100 * value, digits)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(items: Sequence[str], most: int = 4, joint: str = "and") -> str:
    """Join as in 'a, b and c'."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Measure:
    """A column of results."""

    column: str
    name: str
    unit: str = ""
    factor: float = 1.0
    """From the table's unit to ``unit``."""
    decimals: int | None = None
    is_loss: bool = False

    @property
    def title(self) -> str:
        return sentence_case(self.name) + (f" ({self.unit})" if self.unit else "")

    @property
    def scale(self) -> Scale:
        if self.unit == "dB":
            return Scale(self.title, least_span=1.0)
        return Scale(self.title, log=self.is_loss, from_zero=self.decimals is None)

    def values(self, table: pd.DataFrame, suffix: str = "") -> Numbers:
        if self.column + suffix not in table:
            return np.full(len(table), np.nan)
        return self.factor * table[self.column + suffix].to_numpy(float)

    def digits(self, value: float) -> str:
        """A value that is already in ``unit``."""
        if self.is_loss:
            return ratio(value)
        return number(value) if self.decimals is None else f"{value:.{self.decimals}f}"

    def figure(self, row: Any) -> str:
        """A row's value with its interval, for a table."""
        mean, lower, upper = (
            self.factor * _or_nan(row.get(self.column + end)) for end in ("", "_lower", "_upper")
        )
        if math.isnan(mean):
            return ""
        if self.is_loss and mean == 0:
            return f"< {ratio(upper, digits=2)}" if upper > 0 else "0"
        if not upper > lower:
            return self.digits(mean)
        if self.is_loss:
            digits = 3 if upper - lower < mean / 4 else 2
            return "{} ({} to {})".format(*(ratio(x, mean, digits) for x in (mean, lower, upper)))
        half = (upper - lower) / 2
        decimals = self.decimals
        if decimals is None:  # two digits of the interval, but no more than four of the mean
            decimals = max(0, 1 - math.floor(math.log10(max(half, abs(mean) / 100))))
        return f"{mean:,.{decimals}f} ± {half:,.{decimals}f}"

    def phrase(self, row: Any) -> str:
        """The same for a sentence."""
        figure = self.figure(row)
        if self.is_loss and row[self.column] == 0:
            return "no loss seen" + (f" (below {figure[2:]})" if figure != "0" else "")
        return f"{figure} {self.unit}".strip()


def _or_nan(value: Any) -> float:
    return math.nan if value is None else float(value)


PSNR = Measure("psnr", "received PSNR", "dB", decimals=2)
CODED_PSNR = Measure("psnr_coded", "coded PSNR", "dB", decimals=2)
MODEL_PSNR = Measure("psnr_model", "drift model", "dB", decimals=2)
WORST_PSNR = Measure("psnr_min", "worst frame", "dB", decimals=1)
SSIM = Measure("ssim", "SSIM", decimals=3)
DAMAGED = Measure("damaged_share", "damaged frames", "%", factor=100)
RECOVERY = Measure("recovery_s", "time to recover", "s")
RATE = Measure("wire_kbps", "wire rate", "kbit/s")
LOAD = Measure("load", "offered load", decimals=2)
UTILISATION = Measure("utilisation", "utilisation", decimals=3)
LOSS = Measure("clr", "cell loss ratio", is_loss=True)
HIGH_LOSS = Measure("clr_high", "CLP=0 loss ratio", is_loss=True)
LOW_LOSS = Measure("clr_low", "CLP=1 loss ratio", is_loss=True)
PAYLOAD_LOSS = Measure("payload_loss", "payload loss ratio", is_loss=True)
MEAN_DELAY = Measure("delay_mean_s", "mean delay", "ms", factor=1e3)
TAIL_DELAY = Measure("delay_p99_s", "99% delay", "ms", factor=1e3)
FRAME_TYPE_LOSS = tuple(
    Measure(f"clr_{kind.lower()}", f"{kind} frames", is_loss=True) for kind in "IPB"
)


def theory_of(loss: Measure) -> Measure:
    return Measure(f"theory_{loss.column}", f"{loss.name} in theory", is_loss=True)


def loss_measures(points: pd.DataFrame) -> list[Measure]:
    """One loss ratio for each priority if both occur, else the overall one."""
    both = [HIGH_LOSS, LOW_LOSS]
    return both if all(np.isfinite(loss.values(points)).any() for loss in both) else [LOSS]


def measure_of(column: str) -> Measure:
    """Any column, even one that the report has no name for."""
    known = [PSNR, CODED_PSNR, WORST_PSNR, SSIM, DAMAGED, RECOVERY, RATE, LOAD, UTILISATION]
    known += [LOSS, HIGH_LOSS, LOW_LOSS, MEAN_DELAY, TAIL_DELAY]
    return next((measure for measure in known if measure.column == column), Measure(column, column))
