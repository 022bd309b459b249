"""What all sources share. Each is a generator of chunks of cells, which both engines read."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from netsim.flows import Cells
from netsim.traffic.contract import Contract
from netsim.units import Rate, Ratio, format_time, parse_time

MAX_CHANNELS = 10_000
DEFAULT_LOAD = 0.5


class Chunk(NamedTuple):
    """Consecutive cells of one channel, in order of time."""

    sent_ps: NDArray[np.int64]
    clp: NDArray[np.uint8]
    ends_pdu: NDArray[np.uint8]


class Emitter(NamedTuple):
    """A source that has read its files and is ready to send."""

    mean_bps: float
    """The rate of one copy."""
    chunks: Callable[[np.random.Generator], Iterator[Chunk]]
    """One copy's cells. They may go on past the end of the run."""


SILENCE = Emitter(0.0, lambda _: iter(()))


@dataclass(frozen=True)
class SourceContext:
    """What a source may know of the run."""

    line_bps: float
    end_ps: int
    flows: Mapping[str, Cells]
    chunk_cells: int
    """The most cells in a chunk. The cells themselves do not depend on it."""


def time_or(word: str) -> tuple[object, ...]:
    """The annotations of a setting that holds picoseconds, or None for ``word``."""

    def parse(value: object) -> int | None:
        if value is None or str(value).strip().lower() == word:
            return None
        try:
            return parse_time(value)
        except ValueError as error:
            raise ValueError(f"{error}, or write {word}") from None

    return (
        BeforeValidator(parse),
        PlainSerializer(lambda time_ps: word if time_ps is None else format_time(time_ps)),
        WithJsonSchema(
            {"anyOf": [{"type": ["string", "number", "null"], "unit": "time"}, {"const": word}]}
        ),
    )


Phase = Annotated[int | None, *time_or("random")]

Name = Annotated[
    str,
    Field(min_length=1, max_length=100),
    BeforeValidator(lambda name: str(name) if type(name) in (int, float) else name),
]


class Source(Contract):
    """Traffic that enters at a hop."""

    name: Name | None = None
    """Its name in the tables, from which its random numbers come. By default, its kind."""
    count: int = Field(default=1, ge=0, le=MAX_CHANNELS)
    """How many independent copies send. The tables add them up."""
    hops: int = Field(default=1, ge=1)
    """How many hops it crosses, this one included."""

    @property
    def flow_needed(self) -> str | None:
        """The measured flow from which it takes its cells or its statistics."""
        return None

    def check_line(self, line_bps: float) -> None:
        """Raise ValueError if the settings make no sense on a line of that rate."""

    def prepare(self, context: SourceContext) -> Emitter:
        raise NotImplementedError


class Model(Source):
    """A source whose mean rate can be set, and whose cells all have one priority."""

    load: Annotated[Ratio, Field(le=1000)] | None = None
    """Mean rate of each copy, as a share of the hop's rate. 0.5 if nothing else fixes the rate."""
    rate: Rate | None = None
    """Mean rate of each copy, instead of `load`."""
    clp: Literal[0, 1] = 0
    """Cell loss priority: 0 is high and 1 is low."""
    pdu: int = Field(default=1, ge=1, le=1366)
    """Cells in each AAL5 PDU, for packet discard to act on."""

    @model_validator(mode="after")
    def _check_one_rate(self) -> Self:
        if self.load is not None and self.rate is not None:
            raise ValueError("load and rate both set the mean rate; keep one of them")
        return self

    def mean_bps(self, line_bps: float) -> float:
        """The mean rate of one copy."""
        return self._mean_bps_given(DEFAULT_LOAD * line_bps, line_bps)

    def _mean_bps_given(self, own_bps: float, line_bps: float) -> float:
        """The rate that `load` or `rate` states, or else the source's own."""
        if self.load is not None:
            return self.load * line_bps
        return self.rate or own_bps

    def _emitter(
        self,
        mean_bps: float,
        context: SourceContext,
        times: Callable[[np.random.Generator], Iterator[NDArray[np.int64]]],
    ) -> Emitter:
        """Mark the chunks of cells that ``times`` gives with CLP and PDU."""
        clp = np.full(context.chunk_cells, self.clp, np.uint8)
        ends_pdu = (np.arange(1, len(clp) + self.pdu) % self.pdu == 0).view(np.uint8)

        def chunks(random: np.random.Generator) -> Iterator[Chunk]:
            place = 0
            for sent_ps in times(random):
                cells = len(sent_ps)
                yield Chunk(sent_ps, clp[:cells], ends_pdu[place : place + cells])
                place = (place + cells) % self.pdu

        # Below a cell in ten years, the gaps would not fit on the clock.
        return Emitter(mean_bps, chunks) if mean_bps > 1e-6 else SILENCE
