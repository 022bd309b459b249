"""Evenly spaced values of a key, with or without a unit."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

from pydantic import Field, model_validator

from netsim.settings import Settings
from netsim.units import (
    PS_PER_SECOND,
    format_rate,
    format_time,
    parse_rate,
    parse_ratio,
    parse_time,
)
from scenarios.language.shape import Shape

MAX_POINTS = 10_000

_AMOUNT = re.compile(r"([0-9]*\.?[0-9]+) ?([^\W\d_]+)")

Quantity = int | float | str


@dataclass(frozen=True)
class Scale:
    """How the values of one key turn into plain numbers, and back."""

    read: Callable[[Any], float]
    write: Callable[[float], Quantity]
    unit: str = ""
    whole: bool = False

    @classmethod
    def of(cls, shape: Shape, example: Any = None) -> "Scale":
        """``example`` decides for a key that takes several units, as a buffer does."""
        takes_several = {"integer", "string"} <= shape.types and not shape.unit
        if takes_several and (amount := _AMOUNT.fullmatch(str(example))):
            with suppress(ValueError):
                parse_time(example)
                return replace(_TIMES, unit="")
            return _multiples_of(amount[2])
        if shape.unit == "rate":
            return cls(parse_rate, lambda rate: format_rate(_rounded(rate)), "bit/s")
        if shape.unit == "time":
            return _TIMES
        if "integer" in shape.types and "number" not in shape.types:
            return cls(parse_ratio, round, whole=True)
        return cls(parse_ratio, _rounded)

    def in_table(self, value: Any) -> Any:
        """A quantity as a plain number of the scale's unit, and anything else as it is."""
        if self.unit or (isinstance(value, str) and value.endswith("%")):
            with suppress(ValueError):
                return self.read(value)
        return value


_TIMES = Scale(
    lambda time: parse_time(time) / PS_PER_SECOND,
    lambda seconds: format_time(round(_rounded(seconds) * PS_PER_SECOND)),
    "s",
)


def _multiples_of(unit: str) -> Scale:
    """Sizes such as 60 kB, to the byte."""

    def read(value: Any) -> float:
        amount = _AMOUNT.fullmatch(str(value))
        if not amount or amount[2] != unit:
            raise ValueError(f"{value!r} is not in {unit}; give all the values in one unit")
        return float(amount[1])

    decimals = 3 if unit.lower() in ("kb", "mb", "gb") else 0
    return Scale(read, lambda number: f"{round(number, decimals):.12g} {unit}")


def _rounded(number: float) -> float:
    """Without the dust of binary arithmetic, so that 0.1 + 0.2 is 0.3."""
    return float(f"{number:.12g}")


def read_step(step: Quantity | None, scale: Scale) -> float:
    """A step may be negative, though the key's own values cannot."""
    text = str(step).strip()
    return -scale.read(text[1:]) if text.startswith("-") else scale.read(step)


def whole_steps(start: float, stop: float, step: float) -> int:
    """How many steps from ``start`` stay within ``stop``."""
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"a step of {step:g} never leads from {start:g} to {stop:g}; change it")
    return math.floor(_rounded((stop - start) / step))


class Range(Settings):
    """Evenly spaced values, written as the key's own values are."""

    start: Quantity = Field(alias="from")
    """The first value."""
    to: Quantity
    """The last value, if the steps land on it."""
    step: Quantity | None = None
    """The distance between values, upwards or downwards. Give this or `count`."""
    count: int | None = Field(default=None, ge=2, le=MAX_POINTS)
    """The number of values, both ends included."""
    log: bool = False
    """Space `count` values by equal factors."""

    @model_validator(mode="after")
    def _has_one_spacing(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("a range needs either a step or a count; give one of them")
        if self.log and self.count is None:
            raise ValueError("a log range has no fixed step; give a count instead")
        return self

    def values(self, scale: Scale) -> list[Quantity]:
        start, stop = scale.read(self.start), scale.read(self.to)
        if self.count is None:
            step = read_step(self.step, scale)
            step = -abs(step) if stop < start else step
            count = whole_steps(start, stop, step) + 1
            if count > MAX_POINTS:
                raise ValueError(f"{count:,} values pass the limit of {MAX_POINTS:,}; take fewer")
        else:
            count, step = self.count, (stop - start) / (self.count - 1)
        if not self.log and scale.whole:
            numbers = [start + index * step for index in range(count)]
        elif not self.log:
            # In decimals, where three steps of 0.1 down from 0.3 end at 0 and not just below it.
            first, last = Decimal(repr(start)), Decimal(repr(stop))
            span = last - first if self.count else Decimal(repr(step))
            steps = count - 1 if self.count else 1
            numbers = [float(first + span * index / steps) for index in range(count)]
        elif min(start, stop) > 0:
            numbers = [start * (stop / start) ** (index / (count - 1)) for index in range(count)]
        else:
            raise ValueError("a log range cannot reach zero; keep both ends above it")
        return list(dict.fromkeys(map(scale.write, numbers)))
