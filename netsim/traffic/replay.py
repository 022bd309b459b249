"""Sources that replay given cells: a list in a file, or copies of a measured flow."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from netsim.files import CellList, read_cell_list
from netsim.flows import Cells
from netsim.settings import InputFile
from netsim.traffic.source import (
    SILENCE,
    Chunk,
    Emitter,
    Name,
    Phase,
    Source,
    SourceContext,
)
from netsim.units import CELL_BITS, PS_PER_SECOND


class CellFile(Source):
    """The cells listed in a file, sent once."""

    kind: Literal["cells"] = "cells"
    file: InputFile
    """A table with the columns `time_ps` and `clp`, and `ends_pdu` if it has PDUs."""

    def prepare(self, context: SourceContext) -> Emitter:
        cells = as_chunk(read_cell_list(self.file))
        return play_once(cells, context)


class Copies(Source):
    """Further copies of a measured flow, each repeating it for as long as the run lasts."""

    kind: Literal["copies"] = "copies"
    of: Name = "video"
    """The measured flow to copy."""
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy's cycle begins in the run. `random` draws it within the flow's length."""

    @property
    def flow_needed(self) -> str:
        return self.of

    def prepare(self, context: SourceContext) -> Emitter:
        flow = context.flows[self.of]
        if not len(flow):
            return SILENCE
        cells = as_chunk(flow)
        period_ps = max(flow.duration_ps, int(flow.sent_ps[-1] - flow.sent_ps[0]), 1)

        def chunks(random: Generator) -> Iterator[Chunk]:
            lag_ps = int(random.random() * period_ps) if self.phase is None else self.phase
            shift_ps = lag_ps % period_ps - (int(cells.sent_ps[-1]) // period_ps + 1) * period_ps
            while True:
                yield from _shifted(cells, shift_ps, context.chunk_cells)
                shift_ps += period_ps

        return Emitter(len(flow) * CELL_BITS * PS_PER_SECOND / period_ps, chunks)


def as_chunk(cells: Cells | CellList) -> Chunk:
    return Chunk(
        np.array(cells.sent_ps, np.int64),
        np.array(cells.clp, np.uint8),
        np.array(cells.ends_pdu, np.uint8),
    )


def play_once(cells: Chunk, context: SourceContext, shift_ps: int = 0) -> Emitter:
    end_ps, chunk_cells = context.end_ps, context.chunk_cells
    in_time = int(np.searchsorted(cells.sent_ps, end_ps - shift_ps))
    mean_bps = in_time * CELL_BITS * PS_PER_SECOND / end_ps
    return Emitter(mean_bps, lambda _: _shifted(cells, shift_ps, chunk_cells))


def _shifted(cells: Chunk, shift_ps: int, chunk_cells: int) -> Iterator[Chunk]:
    """The cells, later by ``shift_ps``, without those that would come before time 0."""
    for first in range(cells.sent_ps.searchsorted(-shift_ps), len(cells.sent_ps), chunk_cells):
        part = slice(first, first + chunk_cells)
        yield Chunk(cells.sent_ps[part] + shift_ps, cells.clp[part], cells.ends_pdu[part])
