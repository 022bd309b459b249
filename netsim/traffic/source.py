"""What all sources share. Each copy has an emitter, whose chunks of cells both engines read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from netsim.abr.settings import PreparedAbr
from netsim.flows import Cells
from netsim.traffic.contract import Contract
from netsim.traffic.laws import Law
from netsim.traffic.trains import EvenTrains, TrainSource, TrainTimes
from netsim.units import CELL_BYTES, PS_PER_SECOND, Rate, Ratio, Size, format_time, parse_time

MAX_CHANNELS = 10_000
DEFAULT_LOAD = 0.5


class Chunk(NamedTuple):
    """Consecutive cells of one channel, in order of time."""

    sent_ps: NDArray[np.int64]
    clp: NDArray[np.uint8]
    ends_pdu: NDArray[np.uint8]
    size_bytes: NDArray[np.uint32]
    marks: NDArray[np.uint32]

    def part(self, cells: slice) -> "Chunk":
        return Chunk._make(column[cells] for column in self)


class Emitter(Protocol):
    """The state of one copy of a source, which `copy.deepcopy` can copy."""

    def next_chunk(self) -> Chunk | None:
        """Its next cells, perhaps none; None at its end. They may go on past the horizon."""


class Times(Protocol):
    """The state of an arrival process."""

    def next_times(self) -> NDArray[np.int64] | None:
        """At most `chunk_cells` further times, perhaps none; None after the horizon."""


class PreparedSource(NamedTuple):
    """A source that has read its files and is ready to send."""

    cells_per_ps: float
    """The mean of one copy."""
    start: Callable[[np.random.Generator, int], Emitter] | None
    """Makes a copy from its random stream and its horizon: the time up to which it must send."""
    size_bytes: int = CELL_BYTES
    """Of its largest packet."""
    sizes_vary: bool = False
    law: Law | None = None
    """One copy as a random process, if it sends cells and has such a description."""
    trains: EvenTrains | None = None
    """The same cells as whole trains, if they are all alike."""
    abr: PreparedAbr | None = None
    """Given if its cells are made while the network runs, as ABR allows."""

    @property
    def sends_packets(self) -> bool:
        return self.sizes_vary or self.size_bytes != CELL_BYTES


SILENCE = PreparedSource(0.0, None)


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
    def copies(self) -> int:
        """How many channels it adds."""
        return self.count

    @property
    def flow_needed(self) -> str | None:
        """The measured flow from which it takes its cells or its statistics."""
        return None

    @property
    def sends_packets(self) -> bool:
        """Whether it is known to send anything but cells of 53 bytes."""
        return False

    def check_line(self, line_bps: float) -> None:
        """Raise ValueError if the settings make no sense on a line of that rate."""

    def prepare(self, context: SourceContext) -> PreparedSource:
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
    size: Size = Field(default=f"{CELL_BYTES} B", validate_default=True)
    """The size of its packets on the wire, all of which its rates count. A cell has 53 bytes."""

    @property
    def sends_packets(self) -> bool:
        return self.size != CELL_BYTES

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

    def _prepared(
        self,
        mean_bps: float,
        context: SourceContext,
        times: Callable[[np.random.Generator, int], Times],
        law: Law | None,
    ) -> PreparedSource:
        """Make cells of the times that an arrival process gives."""
        # Below a cell in ten years, the gaps would not fit on the clock.
        if mean_bps <= 1e-6 * self.size / CELL_BYTES:
            return SILENCE
        count = context.chunk_cells
        columns = (
            np.full(count, self.clp, np.uint8),
            (np.arange(1, count + self.pdu) % self.pdu == 0).view(np.uint8),
            np.full(count, self.size, np.uint32),
            np.zeros(count, np.uint32),
        )
        return PreparedSource(
            mean_bps / (8 * self.size * PS_PER_SECOND),
            lambda random, horizon_ps: _LikeCells(times(random, horizon_ps), columns, self.pdu),
            self.size,
            law=None if self.sends_packets else law,
        )

    def _prepared_trains(
        self,
        rates_bps: tuple[float, float],
        context: SourceContext,
        trains: Callable[[np.random.Generator], TrainSource],
        law: Law | None,
        mean_cells: float = math.inf,
    ) -> PreparedSource:
        """Make cells of trains, given the mean rate and the usual rate within a train."""
        mean_bps, peak_bps = rates_bps
        prepared = self._prepared(
            mean_bps,
            context,
            lambda random, horizon_ps: TrainTimes(trains(random), context.chunk_cells, horizon_ps),
            law,
        )
        if not prepared.start or self.pdu > 1:
            return prepared
        peak = peak_bps / (8 * self.size * PS_PER_SECOND)
        return prepared._replace(trains=EvenTrains(trains, self.clp, peak, mean_cells))


@dataclass(slots=True)
class _LikeCells:
    """Emits cells that differ only in their times, and in whether they end a PDU."""

    times: Times
    columns: tuple[NDArray[Any], ...]
    """Those of a chunk, after its times. All copies of a source share them."""
    pdu_cells: int
    place_in_pdu: int = 0

    def next_chunk(self) -> Chunk | None:
        if (sent_ps := self.times.next_times()) is None:
            return None
        count, place = len(sent_ps), self.place_in_pdu
        self.place_in_pdu = (place + count) % self.pdu_cells
        clp, ends_pdu, size_bytes, marks = self.columns
        return Chunk(
            sent_ps, clp[:count], ends_pdu[place : place + count], size_bytes[:count], marks[:count]
        )
