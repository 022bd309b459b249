"""The size of a buffer, or a threshold in it: a number of cells, of bytes, or a time."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, WithJsonSchema

from netsim.units import PS_PER_SECOND, format_time, parse_bytes, parse_time

MAX_BUFFER_CELLS = 10**6
MAX_BUFFER_BYTES = 10**10


@dataclass(frozen=True)
class Amount:
    """Bytes, or the bytes that the link sends in a time."""

    value: int
    unit: Literal["bytes", "ps"]

    def __str__(self) -> str:
        return f"{self.value} B" if self.unit == "bytes" else format_time(self.value)

    def bytes_at(self, rate_bps: float) -> int:
        if self.unit == "bytes":
            return self.value
        return round(self.value * rate_bps / (8 * PS_PER_SECOND))


def _read_amount(text: str) -> Amount:
    with suppress(ValueError):
        return Amount(parse_time(text), "ps")
    with suppress(ValueError):
        return Amount(parse_bytes(text), "bytes")
    raise ValueError(
        f"{text!r} is not the size of a buffer; write a number of cells or packets like 100, "
        "bytes like 60 kB, or a time like 300 ms"
    )


def _cells_or_amount(least: int, most: int | None) -> tuple[object, ...]:
    cells: TypeAdapter[int] = TypeAdapter(Annotated[int, Field(ge=least, le=most)])

    def parse(value: object) -> int | Amount:
        if isinstance(value, str) and re.search(r"([^\W\d_]|%)\s*$", value):
            value = _read_amount(value)
        if not isinstance(value, Amount):
            return cells.validate_python(value)
        if value.value < least or (value.unit == "bytes" and value.value > MAX_BUFFER_BYTES):
            raise ValueError(f"{value} is out of range; use more than 0, and at most 10 GB")
        return value

    return (
        PlainValidator(parse),
        PlainSerializer(lambda size: size if isinstance(size, int) else str(size)),
        WithJsonSchema({"anyOf": [cells.json_schema(), {"type": "string"}]}),
    )


BufferSize = Annotated[int | Amount, *_cells_or_amount(1, MAX_BUFFER_CELLS)]
BufferLevel = Annotated[int | Amount, *_cells_or_amount(0, None)]
