"""One way in which a study's points differ: a swept key, or keys that vary together."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.plots.chart import Numbers, Scale
from analysis.report.measures import sentence_case

_UNITS = {
    "bit/s": ((1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1.0, "bit/s")),
    "%": ((0.01, "%"),),
    "s": ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
}
_PLAIN_NAMES = {
    "hops.rate": ("link rate", ""),
    "hops.buffer": ("buffer", "cells"),
    "discard.threshold": ("threshold", "cells"),
    "traffic.count": ("source count", ""),
    "control.rate": ("target rate", ""),
    "control.psnr": ("target PSNR", "dB"),
    "loss.length": ("outage length", ""),
    "loss.burst": ("loss burst", "cells"),
    "feedback.delay": ("feedback delay", ""),
    "hops.delay": ("link delay", ""),
    "feedback.rate": ("rate control", ""),
}
_NEED_PARENT = {"rate", "load", "count", "size", "start", "cells", "action", "source", "by", "on"}
_ENVIRONMENT = re.compile(r"^seed$|^video\.|\.loss\b|\.delay$|\.traffic\.\d+\.(load|rate|count)$")
_NAMES = ("variant", "folder")
"""Their values are a user's names, even those that look like numbers."""
_WIDE_RANGE = 25
_LONGEST_TEXT = 44


@dataclass(frozen=True, eq=False)
class Dimension:
    """Its values are in rising order if they are numbers, else in the order of the sweep."""

    keys: tuple[str, ...]
    name: str
    settings: list[str]
    """Each value as it reads in a sentence, such as 'leak 0.9'."""
    ticks: list[str]
    """Each value alone, in the unit of `scale`."""
    positions: Numbers
    scale: Scale
    index: NDArray[np.intp]
    """Which value each point has."""

    def __len__(self) -> int:
        return len(self.settings)

    @property
    def is_numeric(self) -> bool:
        return not self.scale.named

    @property
    def is_senders(self) -> bool:
        """A choice of the coder or the transport, of which more is not simply better."""
        return not self.keys[0].startswith("network.") and not self.keys[0].endswith("control.rate")

    @property
    def is_name(self) -> bool:
        return self.name in _NAMES

    @property
    def is_environment(self) -> bool:
        """Load, loss and delay happen to a design. Nobody asks which of them is best."""
        return bool(_ENVIRONMENT.search(self.keys[0]))


def make_dimension(
    key: str, texts: Sequence[str], unit: str, swept: Sequence[str], cells: str = "cells"
) -> Dimension:
    """``texts`` holds each point's value. Its name will differ from the other ``swept`` keys'."""
    name, plain_unit = _plain_name(key)
    if any(_plain_name(other)[0] == name for other in swept if other != key):
        name = key
    values = list(dict.fromkeys(texts))
    all_numbers = all(math.isfinite(_amount(value)) for value in values) and key not in _NAMES
    if all_numbers:
        values.sort(key=_amount)
    amounts = np.array([_amount(value) if key not in _NAMES else math.nan for value in values])
    factor, unit = (
        _readable_unit(amounts, unit)
        if unit in _UNITS
        else (1.0, plain_unit.replace("cells", cells))
    )
    amounts /= factor
    ticks = [
        f"{amount:.5g}" if math.isfinite(amount) else _shortened(value)
        for value, amount in zip(values, amounts, strict=True)
    ]
    settings = [
        _setting(name, tick, unit if math.isfinite(amount) else None)
        for tick, amount in zip(ticks, amounts, strict=True)
    ]
    label = (name if "." in name else sentence_case(name)) + (f" ({unit})" if unit else "")
    order = np.arange(len(values), dtype=float)
    if all_numbers:
        positions, scale = _place_amounts(amounts, ticks, label)
    else:
        positions, scale = order, Scale(label, ticks=settings, named=True)
    place = {value: i for i, value in enumerate(values)}
    index = np.array([place[text] for text in texts])
    return Dimension((key,), name, settings, ticks, positions, scale, index)


def _place_amounts(amounts: Numbers, ticks: list[str], label: str) -> tuple[Numbers, Scale]:
    """Values that grow by factors get a log axis or, if zero is among them, even spacing."""
    positive = amounts[amounts > 0]
    wide = len(positive) > 2 and positive[-1] >= _WIDE_RANGE * positive[0]
    if not wide or np.median(positive) > positive[-1] / 3:
        return amounts, Scale(label, whole=bool(np.all(amounts % 1 == 0) and np.ptp(amounts) > 1))
    if len(positive) == len(amounts):
        return amounts, Scale(label, log=True)
    return np.arange(len(amounts), dtype=float), Scale(label, ticks=ticks)


def _setting(name: str, tick: str, unit: str | None) -> str:
    if name in _NAMES:
        return tick
    if tick.lower() in ("true", "false"):
        return f"{'with' if tick.lower() == 'true' else 'without'} {name}"
    return f"{name} {tick}%" if unit == "%" else f"{name} {tick} {unit or ''}".strip()


def _plain_name(key: str) -> tuple[str, str]:
    parts = [part for part in key.split(".") if not part.isdigit() and part != "kind"] or [key]
    if ".".join(parts[-2:]) in _PLAIN_NAMES:
        return _PLAIN_NAMES[".".join(parts[-2:])]
    words = parts[-2:] if parts[-1] in _NEED_PARENT or parts[-2:-1] == ["leak"] else parts[-1:]
    return " ".join(words).replace("_", " "), ""


def _amount(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan


def _readable_unit(amounts: Numbers, unit: str) -> tuple[float, str]:
    largest = amounts[np.isfinite(amounts)].max(initial=0)
    return next((step for step in _UNITS[unit] if largest >= step[0] or unit == "%"), (1.0, unit))


def _shortened(text: str) -> str:
    """A swept mapping or path, cut down to what tells it from the others."""
    if text.startswith(("{", "[")):
        text = re.sub(r"""[{}"':]|\bkind\W+""", "", text)
    text = " ".join(text.split()) or "none"
    if len(text) <= _LONGEST_TEXT:
        return text
    half = _LONGEST_TEXT // 2
    return f"{text[: half - 1]}…{text[-half:]}"
