"""Video as a sequence of frame sizes: from a trace, or from the AR(1) and DAR(1) models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from netsim.cell import interval_ps
from netsim.files import TraceFile, read_trace
from netsim.settings import NetworkInputError
from netsim.traffic.laws import Frames, ModelFrames, TraceFrames
from netsim.traffic.source import (
    DEFAULT_LOAD,
    SILENCE,
    Model,
    Name,
    Phase,
    PreparedSource,
    SourceContext,
)
from netsim.traffic.trains import Trains
from netsim.units import CELL_BYTES, MAX_TIME_PS, PAYLOAD_BYTES, PS_PER_SECOND

_FRAMES = 256
"""How many frames are drawn at once."""
_MOST_CORRELATION = 0.9999
_FEWEST_CELLS_PER_FRAME = 0.01
_PACKET_HEADER_BYTES = 40
"""IPv4, UDP and RTP."""


class _Sizes(Protocol):
    def next_sizes(self) -> NDArray[np.float64]:
        """The cells in each of the next frames."""


class FrameStatistics(NamedTuple):
    """Of the number of cells in a frame."""

    mean: float
    variation: float
    correlation: float
    fps: float

    @classmethod
    def of(cls, cells: NDArray[np.number], fps: float) -> "FrameStatistics":
        deviations = cells - cells.mean()
        if not deviations.any():
            return cls(float(cells.mean()), 0.0, 0.0, fps)
        correlation = (deviations[1:] * deviations[:-1]).sum() / (deviations**2).sum()
        return cls(float(cells.mean()), float(cells.std() / cells.mean()), float(correlation), fps)


def _read_cells_per_frame(
    settings: TraceFile, size_bytes: int = CELL_BYTES
) -> tuple[NDArray[np.int64], float]:
    trace = read_trace(settings)
    payload_bytes = PAYLOAD_BYTES if size_bytes == CELL_BYTES else size_bytes - _PACKET_HEADER_BYTES
    return -(-trace.frame_bytes // payload_bytes), float(trace.fps)


@dataclass
class _FrameTrains:
    """One copy's frames, each a train of cells."""

    sizes: _Sizes
    random: Generator
    scale: float
    period_ps: int
    widest_gap_ps: int
    now_ps: int

    def next_trains(self) -> Trains:
        # Rounding at random keeps the mean, and leaves whole numbers as they are.
        scaled = self.sizes.next_sizes() * self.scale + self.random.random(_FRAMES)
        cells = scaled.astype(np.int64)
        gap_ps = np.minimum(self.period_ps // np.maximum(cells, 1), self.widest_gap_ps)
        start_ps = self.now_ps + self.period_ps * np.arange(_FRAMES)
        self.now_ps = min(self.now_ps + self.period_ps * _FRAMES, MAX_TIME_PS)
        return np.column_stack((start_ps, gap_ps, cells))


class _FrameSource(Model):
    pacing: Literal["even", "burst"] = "even"
    """`even` spreads a frame's cells over its period; `burst` sends them at the hop's rate."""
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy's first frame begins. `random` also starts a trace at a random frame."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.size <= _PACKET_HEADER_BYTES:
            raise ValueError(f"headers take {_PACKET_HEADER_BYTES} bytes of a packet; raise size")
        return self

    @property
    def _bits(self) -> int:
        return 8 * self.size

    def _prepared_frames(
        self,
        sizes: Callable[[Generator], _Sizes],
        mean_cells: float,
        fps: float,
        context: SourceContext,
        law: Callable[[int, int, float, int], Frames],
    ) -> PreparedSource:
        """Send frames whose ``sizes`` are scaled from ``mean_cells`` to the stated rate, if any."""
        own_bps = mean_cells * fps * self._bits
        mean_bps = self._mean_bps_given(own_bps, context.line_bps)
        if not own_bps or not mean_bps:
            return SILENCE
        if mean_bps < _FEWEST_CELLS_PER_FRAME * fps * self._bits:
            raise NetworkInputError(
                f"source {self.name or 'of frames'!r} would send under one cell in a "
                "hundred frames; raise its rate, or lower its fps"
            )
        period_ps = round(PS_PER_SECOND / fps)
        line_gap_ps = interval_ps(context.line_bps, self.size)
        widest_gap_ps = period_ps if self.pacing == "even" else line_gap_ps

        def trains(random: Generator) -> _FrameTrains:
            now_ps = int(random.random() * period_ps) if self.phase is None else self.phase
            scale = mean_bps / own_bps
            return _FrameTrains(sizes(random), random, scale, period_ps, widest_gap_ps, now_ps)

        frames = law(period_ps, widest_gap_ps, mean_cells * mean_bps / own_bps, self.clp)
        peak_bps = mean_bps if self.pacing == "even" else max(mean_bps, context.line_bps)
        return self._prepared_trains((mean_bps, peak_bps), context, trains, frames)


class Trace(TraceFile, _FrameSource):
    """A frame-size trace, repeated as often as needed. `load` or `rate` scales its frames."""

    kind: Literal["trace"] = "trace"

    def prepare(self, context: SourceContext) -> PreparedSource:
        cells, fps = _read_cells_per_frame(self, self.size)

        def sizes(random: Generator) -> _Sizes:
            return _TraceSizes(cells, int(random.integers(len(cells))) if self.phase is None else 0)

        law = partial(TraceFrames, sizes=cells)
        return self._prepared_frames(sizes, float(cells.mean()), fps, context, law)


@dataclass
class _TraceSizes:
    cells: NDArray[np.int64]
    frame: int

    def next_sizes(self) -> NDArray[np.float64]:
        frames = (self.frame + np.arange(_FRAMES)) % len(self.cells)
        self.frame += _FRAMES
        return self.cells[frames].astype(float)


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

    def prepare(self, context: SourceContext) -> PreparedSource:
        fitted = self._fitted(context)
        fps = self.fps or fitted.fps
        mean_bps = self._mean_bps_given(fitted.mean * fitted.fps * self._bits, context.line_bps)
        model = FrameStatistics(
            mean_bps / self._bits / fps,
            fitted.variation if self.variation is None else self.variation,
            fitted.correlation if self.correlation is None else self.correlation,
            fps,
        )
        law = partial(
            ModelFrames,
            variation=model.variation,
            correlation=model.correlation,
            discrete=isinstance(self, Dar1),
        )
        return self._prepared_frames(
            lambda random: self._sizes(random, model), model.mean, fps, context, law
        )

    def _fitted(self, context: SourceContext) -> FrameStatistics:
        if self.fit is None:
            mean = DEFAULT_LOAD * context.line_bps / self._bits / 30
            return FrameStatistics(mean, variation=0.44, correlation=0.88, fps=30)
        if isinstance(self.fit, TraceFile):
            return FrameStatistics.of(*_read_cells_per_frame(self.fit, self.size))
        flow = context.flows[self.fit]
        wire_bytes = np.full(len(flow), CELL_BYTES) if flow.size_bytes is None else flow.size_bytes
        cells = np.bincount(flow.frame, wire_bytes, minlength=1) / self.size
        return FrameStatistics.of(cells, len(cells) * PS_PER_SECOND / flow.duration_ps)

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        raise NotImplementedError


class Ar1(_FrameModel):
    """Frame sizes from a Gaussian first-order autoregression (Maglaris et al. 1988)."""

    kind: Literal["ar1"] = "ar1"

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        return _Ar1Sizes(random, model, random.standard_normal())


@dataclass
class _Ar1Sizes:
    random: Generator
    model: FrameStatistics
    level: float

    def next_sizes(self) -> NDArray[np.float64]:
        """Negative sizes become zero, and all are scaled down to make up for that."""
        rho, spread, normal = self.model.correlation, self.model.variation, NormalDist()
        clipped_mean = normal.cdf(1 / spread) + spread * normal.pdf(1 / spread) if spread else 1
        shocks = self.random.normal(scale=(1 - rho**2) ** 0.5, size=_FRAMES).tolist()
        *levels, self.level = accumulate(shocks, lambda x, step: rho * x + step, initial=self.level)
        return np.maximum(1 + spread * np.array(levels), 0) * (self.model.mean / clipped_mean)


class Dar1(_FrameModel):
    """Each frame repeats the last size or draws a negative binomial one (Heyman et al. 1992)."""

    kind: Literal["dar1"] = "dar1"

    def _sizes(self, random: Generator, model: FrameStatistics) -> _Sizes:
        return _Dar1Sizes(random, model, _negative_binomial(random, model, 1)[0])


@dataclass
class _Dar1Sizes:
    random: Generator
    model: FrameStatistics
    last: int

    def next_sizes(self) -> NDArray[np.float64]:
        choices = np.append(self.last, _negative_binomial(self.random, self.model, _FRAMES))
        fresh = self.random.random(_FRAMES) >= self.model.correlation
        sizes = choices[np.maximum.accumulate(fresh * np.arange(1, _FRAMES + 1))]
        self.last = sizes[-1]
        return sizes.astype(float)


def _negative_binomial(random: Generator, model: FrameStatistics, count: int) -> NDArray[np.int64]:
    """Poisson with a gamma-distributed mean. Its variance cannot fall below its mean."""
    scale = model.variation**2 * model.mean - 1
    means = random.gamma(model.mean / scale, scale, count) if scale > 0 else model.mean
    return random.poisson(means, count)
