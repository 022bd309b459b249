"""Video as a sequence of frame sizes: from a trace, or from the AR(1) and DAR(1) models."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag

from netsim.cell import interval_ps
from netsim.files import TraceFile, read_trace
from netsim.settings import NetworkInputError
from netsim.traffic.source import (
    DEFAULT_LOAD,
    SILENCE,
    Emitter,
    Model,
    Name,
    Phase,
    SourceContext,
)
from netsim.traffic.trains import Trains, cell_times
from netsim.units import CELL_BITS, MAX_TIME_PS, PAYLOAD_BYTES, PS_PER_SECOND

_FRAMES = 256
"""How many frames are drawn at once."""
_MOST_CORRELATION = 0.9999
_FEWEST_CELLS_PER_FRAME = 0.01

_Sizes = Iterator[NDArray[np.float64]]


class FrameStatistics(NamedTuple):
    """Of the number of cells in a frame."""

    mean: float
    variation: float
    correlation: float
    fps: float

    @classmethod
    def of(cls, cells: NDArray[np.int64], fps: float) -> "FrameStatistics":
        deviations = cells - cells.mean()
        if not deviations.any():
            return cls(float(cells.mean()), 0.0, 0.0, fps)
        correlation = (deviations[1:] * deviations[:-1]).sum() / (deviations**2).sum()
        return cls(float(cells.mean()), float(cells.std() / cells.mean()), float(correlation), fps)


def _read_cells_per_frame(settings: TraceFile) -> tuple[NDArray[np.int64], float]:
    trace = read_trace(settings)
    return -(-trace.frame_bytes // PAYLOAD_BYTES), float(trace.fps)


class _FrameSource(Model):
    pacing: Literal["even", "burst"] = "even"
    """`even` spreads a frame's cells over its period; `burst` sends them at the hop's rate."""
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy's first frame begins. `random` also starts a trace at a random frame."""

    def _frame_emitter(
        self,
        sizes: Callable[[Generator], _Sizes],
        mean_cells: float,
        fps: float,
        context: SourceContext,
    ) -> Emitter:
        """Send frames whose ``sizes`` are scaled from ``mean_cells`` to the stated rate, if any."""
        own_bps = mean_cells * fps * CELL_BITS
        mean_bps = self._mean_bps_given(own_bps, context.line_bps)
        if not own_bps or not mean_bps:
            return SILENCE
        if mean_bps < _FEWEST_CELLS_PER_FRAME * fps * CELL_BITS:
            raise NetworkInputError(
                f"source {self.name or 'of frames'!r} would send under one cell in a "
                "hundred frames; raise its rate, or lower its fps"
            )
        period_ps = round(PS_PER_SECOND / fps)
        widest_gap_ps = period_ps if self.pacing == "even" else interval_ps(context.line_bps)

        def trains(random: Generator) -> Iterator[Trains]:
            now_ps = int(random.random() * period_ps) if self.phase is None else self.phase
            for frames in sizes(random):
                # Rounding at random keeps the mean, and leaves whole numbers as they are.
                scaled = frames * (mean_bps / own_bps) + random.random(len(frames))
                cells = scaled.astype(np.int64)
                gap_ps = np.minimum(period_ps // np.maximum(cells, 1), widest_gap_ps)
                yield Trains(now_ps + period_ps * np.arange(len(cells)), gap_ps, cells)
                now_ps = min(now_ps + period_ps * len(cells), MAX_TIME_PS)

        end_ps = context.end_ps
        return self._emitter(
            mean_bps,
            context,
            lambda random: cell_times(trains(random), context.chunk_cells, end_ps),
        )


class Trace(TraceFile, _FrameSource):
    """A frame-size trace, repeated as often as needed. `load` or `rate` scales its frames."""

    kind: Literal["trace"] = "trace"

    def prepare(self, context: SourceContext) -> Emitter:
        cells, fps = _read_cells_per_frame(self)

        def sizes(random: Generator) -> _Sizes:
            first = random.integers(len(cells)) if self.phase is None else 0
            while True:
                yield cells[(first + np.arange(_FRAMES)) % len(cells)].astype(float)
                first += _FRAMES

        return self._frame_emitter(sizes, float(cells.mean()), fps, context)


_Fit = Annotated[
    Annotated[Name, Tag("flow")] | Annotated[TraceFile, Tag("trace")],
    Discriminator(lambda fit: "trace" if isinstance(fit, dict | TraceFile) else "flow"),
]


class _FrameModel(_FrameSource):
    fit: _Fit | None = None
    """A measured flow's name, or a trace as `{file: …}`. It supplies what is not stated here."""
    variation: float | None = Field(default=None, ge=0, le=10)
    """A frame size's standard deviation over its mean. Without `fit`, 0.44 by default."""
    correlation: float | None = Field(default=None, ge=0, le=_MOST_CORRELATION)
    """Between the sizes of successive frames. Without `fit`, 0.88 by default."""
    fps: float | None = Field(default=None, ge=0.01, le=1000)
    """Frames a second. Without `fit`, 30 by default."""

    @property
    def flow_needed(self) -> str | None:
        return self.fit if isinstance(self.fit, str) else None

    def prepare(self, context: SourceContext) -> Emitter:
        fitted = self._fitted(context)
        fps = self.fps or fitted.fps
        mean_bps = self._mean_bps_given(fitted.mean * fitted.fps * CELL_BITS, context.line_bps)
        model = FrameStatistics(
            mean_bps / CELL_BITS / fps,
            fitted.variation if self.variation is None else self.variation,
            fitted.correlation if self.correlation is None else self.correlation,
            fps,
        )
        return self._frame_emitter(
            lambda random: self._sizes(random, model), model.mean, fps, context
        )

    def _fitted(self, context: SourceContext) -> FrameStatistics:
        if self.fit is None:
            mean = DEFAULT_LOAD * context.line_bps / CELL_BITS / 30
            return FrameStatistics(mean, variation=0.44, correlation=0.88, fps=30)
        if isinstance(self.fit, TraceFile):
            return FrameStatistics.of(*_read_cells_per_frame(self.fit))
        flow = context.flows[self.fit]
        cells = np.bincount(flow.frame, minlength=1)
        return FrameStatistics.of(cells, len(cells) * PS_PER_SECOND / flow.duration_ps)

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        raise NotImplementedError


class Ar1(_FrameModel):
    """Frame sizes from a Gaussian first-order autoregression (Maglaris et al. 1988)."""

    kind: Literal["ar1"] = "ar1"

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        """Negative sizes become zero, and all are scaled down to make up for that."""
        rho, spread, normal = model.correlation, model.variation, NormalDist()
        clipped_mean = normal.cdf(1 / spread) + spread * normal.pdf(1 / spread) if spread else 1
        level = random.standard_normal()
        while True:
            shocks = random.normal(scale=(1 - rho**2) ** 0.5, size=_FRAMES).tolist()
            *levels, level = accumulate(shocks, lambda x, shock: rho * x + shock, initial=level)
            yield np.maximum(1 + spread * np.array(levels), 0) * (model.mean / clipped_mean)


class Dar1(_FrameModel):
    """Each frame repeats the last size or draws a negative binomial one (Heyman et al. 1992)."""

    kind: Literal["dar1"] = "dar1"

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        size = _negative_binomial(random, model, 1)
        while True:
            choices = np.append(size, _negative_binomial(random, model, _FRAMES))
            fresh = random.random(_FRAMES) >= model.correlation
            sizes = choices[np.maximum.accumulate(fresh * np.arange(1, _FRAMES + 1))]
            size = sizes[-1:]
            yield sizes.astype(float)


def _negative_binomial(random: Generator, model: FrameStatistics, count: int) -> NDArray[np.int64]:
    """Poisson with a gamma-distributed mean. Its variance cannot fall below its mean."""
    scale = model.variation**2 * model.mean - 1
    means = random.gamma(model.mean / scale, scale, count) if scale > 0 else model.mean
    return random.poisson(means, count)
