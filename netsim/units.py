"""Rates, times and ratios, read as people type them and written back exactly."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

CELL_BYTES = 53
CELL_BITS = 8 * CELL_BYTES
PAYLOAD_BYTES = 48
PS_PER_SECOND = 10**12

MAX_TIME_PS = 10**6 * PS_PER_SECOND
"""11.5 days: a few such times still add up inside a 64-bit clock."""

MAX_RATE_BPS = 10**12
MAX_PACKET_BYTES = 65_535

LINE_RATES_BPS = {"t1": 1_536_000, "e1": 1_920_000, "ds3": 40_704_000, "oc3": 149_760_000}
"""What each line leaves for cells after its own framing."""

_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_TIME_UNITS_PS = {
    "h": 3600 * PS_PER_SECOND,
    "min": 60 * PS_PER_SECOND,
    "s": PS_PER_SECOND,
    "ms": 10**9,
    "us": 10**6,
    "ns": 10**3,
    "ps": 1,
}
_TIME_SPELLINGS = {
    "µs": "us",
    "μs": "us",
    "usec": "us",
    "msec": "ms",
    "sec": "s",
    "second": "s",
    "seconds": "s",
}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,2})?)\s*(\D*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _split(value: object, expected: str) -> tuple[Decimal, str]:
    """Split ``'1,5 ms'`` into its exact number and its unit."""
    match = _QUANTITY.fullmatch(str(value).strip())
    if not match:
        raise ValueError(f"{value!r} is not {expected}")
    number, unit = match.groups()
    if _THOUSANDS.fullmatch(number):
        raise ValueError(
            f"the comma in {value!r} could mark decimals or thousands; "
            f"write {number.replace(',', '.')} or {number.replace(',', '')}"
        )
    return Decimal(number.replace(",", ".")), unit


def parse_rate(value: object) -> float:
    """Read ``2 Mbit/s``, ``155.52 Mbps``, ``oc3`` or a bare number as bit/s."""
    line = re.sub(r"[-\s]", "", str(value).lower())
    if line in LINE_RATES_BPS:
        return float(LINE_RATES_BPS[line])
    expected = "a rate; write it like 2 Mbit/s, 64 kbit/s or 4000 cells/s, or as t1, e1, ds3, oc3"
    number, unit = _split(value, expected)
    if not unit and 0 < number < CELL_BITS:
        raise ValueError(
            f"{value!r} would be under one cell a second, as a bare number is in bit/s; "
            f"add a unit, like {number:f} Mbit/s"
        )
    if re.fullmatch(r"[kKMGT]?B(/s|ps)", unit):
        raise ValueError(f"the B in {value!r} could mean bits or bytes; write it like 2 Mbit/s")
    if unit.lower() in ("cell/s", "cells/s"):
        return float(number * CELL_BITS)
    match = re.fullmatch(r"([kmgt]?)(?:b|bits?)(?:/s|/sec|ps)|", unit.lower())
    if not match:
        raise ValueError(f"{value!r} is not {expected}")
    return float(number * _PREFIXES[match[1] or ""])


def parse_time(value: object) -> int:
    """Read ``10 ms`` or ``1.5s`` as picoseconds. Only zero may go without a unit."""
    expected = "a time; write it with a unit (h, min, s, ms, us, ns or ps), like 10 ms"
    number, unit = _split(value, expected)
    unit = _TIME_SPELLINGS.get(unit.lower(), unit.lower())
    if number == 0 and not unit:
        return 0
    if unit not in _TIME_UNITS_PS:
        raise ValueError(f"{value!r} is not {expected}")
    time_ps = round(number * _TIME_UNITS_PS[unit])
    if not 0 <= time_ps <= MAX_TIME_PS:
        raise ValueError(f"{value!r} is out of range; use 0 to {format_time(MAX_TIME_PS)}")
    return time_ps


def parse_bytes(value: object) -> int:
    """Read ``1500 B``, ``60 kB``, ``64 KiB`` or a bare number as bytes."""
    expected = "a size; write it in bytes, like 1500 B or 60 kB"
    number, unit = _split(value, expected)
    match = re.fullmatch(r"(?:([kKMG])(i?))?(?:B|(?i:bytes?))|", unit)
    if not match:
        raise ValueError(f"{value!r} is not {expected}")
    size = number * (1024 if match[2] else 1000) ** " kmg".index((match[1] or " ").lower())
    if size != int(size):
        raise ValueError(f"{value!r} is not a whole number of bytes; round it")
    return int(size)


def parse_ratio(value: object) -> float:
    """Read ``0.01``, ``1e-2`` or ``1%``."""
    if isinstance(value, float):
        return value
    expected = "a ratio; write it like 0.01, 1e-2 or 1%"
    number, unit = _split(value, expected)
    if unit not in ("", "%"):
        raise ValueError(f"{value!r} is not {expected}")
    return float(number / 100 if unit else number)


def format_rate(rate_bps: float) -> str:
    """Write a rate so that `parse_rate` reads the same number back."""
    for prefix in ("G", "M", "k"):
        if rate_bps >= (scale := _PREFIXES[prefix.lower()]):
            return f"{(Decimal(repr(rate_bps)) / scale).normalize():f} {prefix}bit/s"
    return f"{Decimal(repr(rate_bps)).normalize():f} bit/s"


def format_time(time_ps: int) -> str:
    """Write a time so that `parse_time` reads the same number back."""
    unit = next((u for u in ("s", "ms", "us", "ns") if time_ps >= _TIME_UNITS_PS[u]), "ps")
    return f"{(Decimal(time_ps) / _TIME_UNITS_PS[unit]).normalize():f} {unit if time_ps else 's'}"


def _typed_as(unit: str) -> WithJsonSchema:
    return WithJsonSchema({"type": ["string", "number"], "unit": unit})


Rate = Annotated[
    float,
    Field(ge=1, le=MAX_RATE_BPS),
    BeforeValidator(parse_rate),
    PlainSerializer(format_rate),
    _typed_as("rate"),
]
"""Typed with a unit, held in bit/s. It counts all 53 bytes of a cell."""

RateOrZero = Annotated[
    float,
    Field(ge=0, le=MAX_RATE_BPS),
    BeforeValidator(parse_rate),
    PlainSerializer(format_rate),
    _typed_as("rate"),
]

Size = Annotated[
    int,
    Field(ge=1, le=MAX_PACKET_BYTES),
    BeforeValidator(parse_bytes),
    PlainSerializer(lambda size: f"{size} B", return_type=str),
    WithJsonSchema({"type": ["string", "integer"]}),
]
"""A packet's size on the wire, held in bytes."""

Time = Annotated[int, BeforeValidator(parse_time), PlainSerializer(format_time), _typed_as("time")]
"""Typed with a unit, held in picoseconds. Declare a default as ``Field("1 ms")``."""

Ratio = Annotated[float, Field(ge=0), BeforeValidator(parse_ratio), _typed_as("ratio")]
"""A number or a percentage, which may pass 1, as a load may."""

Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(parse_ratio), _typed_as("ratio")]
