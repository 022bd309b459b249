"""Sources that replay given cells: a list in a file, or copies of a measured flow."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from netsim.files import CellList, read_cell_list
from netsim.files.columns import ColumnNames
from netsim.flows import Cells
from netsim.settings import InputFile
from netsim.traffic.laws import Cycle
from netsim.traffic.source import (
    SILENCE,
    Chunk,
    Name,
    Phase,
    PreparedSource,
    Source,
    SourceContext,
)
from netsim.units import CELL_BYTES


class CellFile(Source):
    """The cells listed in a file, sent once."""

    kind: Literal["cells"] = "cells"
    file: InputFile
    """A table with the columns `time_ps` and `clp`, and perhaps `ends_pdu` and `size_bytes`."""
    columns: ColumnNames = None
    """Names the columns if no header does, like `[time_ms, clp, size_bytes]`."""

    def read(self) -> CellList:
        return read_cell_list(self.file, self.columns)

    @property
    def sends_packets(self) -> bool:
        return bool((as_chunk(self.read()).size_bytes != CELL_BYTES).any())

    def prepare(self, context: SourceContext) -> PreparedSource:
        cells = as_chunk(self.read())
        return play_once(cells, context)


class Copies(Source):
    """Further copies of a measured flow, each repeating it for as long as the run lasts."""

    kind: Literal["copies"] = "copies"
    of: Name = "video"
    """The measured flow to copy."""
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy's cycle begins in the run. `random` draws it within the flow's length."""
    with_original: bool = False
    """`count` includes the flow that is copied, so there is one copy fewer."""

    @property
    def copies(self) -> int:
        return max(self.count - self.with_original, 0)

    @property
    def flow_needed(self) -> str:
        return self.of

    def prepare(self, context: SourceContext) -> PreparedSource:
        flow = context.flows[self.of]
        if not len(flow):
            return SILENCE
        cells, law = as_chunk(flow), cycle_of(flow)
        period_ps = law.period_ps

        def start(random: Generator, horizon_ps: int) -> _Replay:
            lag_ps = int(random.random() * period_ps) if self.phase is None else self.phase
            shift_ps = lag_ps % period_ps - (int(cells.sent_ps[-1]) // period_ps + 1) * period_ps
            return _Replay(cells, context.chunk_cells, shift_ps, period_ps)

        prepared = PreparedSource(len(flow) / period_ps, start, *_sizes(cells))
        return prepared._replace(law=None if prepared.sends_packets else law)


def cycle_of(flow: Cells) -> Cycle:
    """A flow as its copies repeat it."""
    period_ps = max(flow.duration_ps, int(flow.sent_ps[-1] - flow.sent_ps[0]), 1)
    return Cycle(np.asarray(flow.sent_ps, np.int64), np.asarray(flow.clp, np.uint8), period_ps)


def as_chunk(cells: Cells | CellList) -> Chunk:
    count, size_bytes = len(cells.sent_ps), cells.size_bytes
    return Chunk(
        np.array(cells.sent_ps, np.int64),
        np.array(cells.clp, np.uint8),
        np.array(cells.ends_pdu, np.uint8),
        np.full(count, CELL_BYTES if size_bytes is None else size_bytes, np.uint32),
        np.zeros(count, np.uint32),
    )


def play_once(cells: Chunk, context: SourceContext, shift_ps: int = 0) -> PreparedSource:
    in_time = int(np.searchsorted(cells.sent_ps, context.end_ps - shift_ps))
    return PreparedSource(
        in_time / context.end_ps,
        lambda random, horizon_ps: _Replay(cells, context.chunk_cells, shift_ps),
        *_sizes(cells),
    )


def _sizes(cells: Chunk) -> tuple[int, bool]:
    """The largest size, and whether there are others."""
    sizes = cells.size_bytes if len(cells.size_bytes) else np.array([CELL_BYTES])
    return int(sizes.max()), bool(sizes.min() < sizes.max())


@dataclass
class _Replay:
    """Emits the cells later by ``shift_ps``, and again after each period if there is one."""

    cells: Chunk
    chunk_cells: int
    shift_ps: int
    period_ps: int = 0
    done: int = 0

    def next_chunk(self) -> Chunk | None:
        sent_ps = self.cells.sent_ps
        if self.done >= len(sent_ps):
            if not self.period_ps:
                return None
            self.done, self.shift_ps = 0, self.shift_ps + self.period_ps
        first = self.done or int(sent_ps.searchsorted(-self.shift_ps))  # none comes before time 0
        self.done = first + self.chunk_cells
        chunk = self.cells.part(slice(first, self.done))
        return chunk._replace(sent_ps=chunk.sent_ps + self.shift_ps)
