"""The results that the report speaks of: their names, units and how their numbers are written."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.plots.chart import Numbers, Scale
from analysis.plots.style import scientific
from netsim.rare.marks import MARKS, RARE_RESULTS
from netsim.units import CELL_BITS

if TYPE_CHECKING:
    import pandas as pd

_ENCLOSED = re.compile(r"“.*?”|\(.*?\)")
_PLAIN_RATIO = 1e-3
USEFUL_BOUND = 1e-3
"""Where nothing was lost, an upper bound above this is not shown: it would pass for a loss."""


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
    """Join as in 'a, b and c', or with semicolons if an item has a bare comma of its own."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    if len(items) > 1 and any(", " in _ENCLOSED.sub("", item) for item in items):
        return "; ".join([*items[:-1], f"{joint} {items[-1]}"])
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Measure:
    """A column of results. It stays the same measure when it is reworded."""

    column: str
    name: str = field(compare=False)
    unit: str = field(default="", compare=False)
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
        ends = ("", "_lower", "_upper")
        if self.column in RARE_RESULTS and row.get("rare") in MARKS and row[self.column] == 0:
            return f"below {ratio(row[self.column + '_upper'], digits=2)}"
        return self.with_interval(*(self.factor * _or_nan(row.get(self.column + e)) for e in ends))

    def with_interval(self, mean: float, lower: float, upper: float) -> str:
        """Values that are already in ``unit``. A lopsided interval is given by its ends."""
        if math.isnan(mean):
            return ""
        if self.is_loss and mean == 0:
            bound = f" (below {ratio(upper, digits=2)})" if 0 < upper < USEFUL_BOUND else ""
            return f"no loss{bound}"
        if not upper > lower:
            return self.digits(mean)
        if self.is_loss:
            digits = 3 if upper - lower < mean / 4 else 2
            return "{} ({} to {})".format(*(ratio(x, mean, digits) for x in (mean, lower, upper)))
        half = (upper - lower) / 2
        decimals = self.decimals
        if decimals is None:  # two digits of the interval, but no more than four of the mean
            decimals = max(0, 1 - math.floor(math.log10(max(half, abs(mean) / 100))))
        if abs((upper - mean) - (mean - lower)) > max(half / 10, 10.0**-decimals):
            return "{} ({} to {})".format(*(f"{x:,.{decimals}f}" for x in (mean, lower, upper)))
        return f"{mean:,.{decimals}f} ± {half:,.{decimals}f}"

    def phrase(self, row: Any) -> str:
        """The same for a sentence."""
        unit = self.unit if self.unit in ("", "%") else f" {self.unit}"
        mean, bracket, ends = self.figure(row).partition(" (")
        return mean + unit + bracket + ends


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
SHOWN_PSNR = Measure("psnr_shown", "PSNR as shown", "dB", decimals=2)
FREEZES = Measure("freezes", "freezes")
VMAF = Measure("vmaf", "VMAF", decimals=1)
FRAME_DELAY = Measure("frame_delay_p95_s", "95% frame delay", "ms", factor=1e3)
FROZEN = Measure("frozen_share", "time frozen", "%", factor=100)
RETRANSMITTED = Measure("retransmitted", "cells sent again")
CODING_DELAY = Measure("coding_delay_s", "coding delay", "ms", factor=1e3)
ALLOWED_RATE = Measure("allowed_kbps", "allowed")
SENT_RATE = Measure("sent_kbps", "sent")
RECEIVED_RATE = Measure("received_kbps", "received")
FRAME_TYPE_LOSS = tuple(
    Measure(f"clr_{kind.lower()}", f"{kind} frames", is_loss=True) for kind in "IPB"
)


def theory_of(loss: Measure) -> Measure:
    return Measure(f"theory_{loss.column}", f"{loss.name} in theory", is_loss=True)


def loss_measures(points: pd.DataFrame) -> list[Measure]:
    """One loss ratio for each priority if both occur, else the overall one."""
    both = [HIGH_LOSS, LOW_LOSS]
    return both if all(np.isfinite(loss.values(points)).any() for loss in both) else [LOSS]


def wire_bits(frames: pd.DataFrame) -> Numbers:
    """What each frame put on the wire, in a row for each priority. Packets state their bytes."""
    cell_bits = CELL_BITS * frames[["cells_high", "cells_low"]].to_numpy(float).T
    if "bytes_high" not in frames:
        return cell_bits
    packet_bits = 8 * frames[["bytes_high", "bytes_low"]].to_numpy(float).T
    return np.where(np.isnan(packet_bits), cell_bits, packet_bits)


def measure_of(column: str) -> Measure:
    """Any column, even one that the report has no name for."""
    known = [PSNR, CODED_PSNR, WORST_PSNR, SSIM, DAMAGED, RECOVERY, RATE, LOAD, UTILISATION]
    known += [LOSS, HIGH_LOSS, LOW_LOSS, PAYLOAD_LOSS, MEAN_DELAY, TAIL_DELAY]
    known += [SHOWN_PSNR, FREEZES, VMAF, FRAME_DELAY, FROZEN, RETRANSMITTED]
    return next((measure for measure in known if measure.column == column), Measure(column, column))
