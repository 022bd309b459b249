"""A field of vectors: found on one plane, sent as one section, and applied to several planes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE
from codec.subband.entropy.framing import Packets
from codec.subband.entropy.model import Model, bit_costs
from codec.subband.lanes import LANES
from codec.subband.layout import Picture, enlarge
from codec.subband.motion import compensation, search
from codec.subband.motion.compensation import Reference, Windows
from codec.subband.motion.mismatch import ABSOLUTE, CODED, SQUARED
from codec.subband.motion.settings import Motion
from codec.subband.motion.vectors import MEANS, QUARTERS, STILL, code_field
from codec.subband.residual.dct import DCT_SIZE
from codec.subband.residual.quantiser import PRICE_OF_BIT

_UNSCALED = (1.0, 1.0)


class Grid(NamedTuple):
    """The samples of a plane or band."""

    shape: tuple[int, int]
    spacing: tuple[int, int]
    """Rows and columns of luma from one sample to the next."""


class Field:
    """The vectors of the blocks of ``grid``, whose samples are ``gain`` times grey levels."""

    layer = BASE

    def __init__(
        self, motion: Motion, model: Model, grid: Grid, gain: float, luma_shape: tuple[int, int]
    ) -> None:
        self._motion, self._model, self._costs = motion, model, bit_costs(model)
        self.grid, self._luma_shape, self.mean_unit = grid, luma_shape, gain * 256 / MEANS
        self._grain = int(math.log2(QUARTERS // motion.precision))
        blocks = [2 * -(-side // (2 * motion.block)) for side in grid.shape]
        self.vectors = np.full(blocks, STILL, np.int64)
        self.length = self.vectors.size // 4
        self.windows = self.windows_for(grid)
        self._boxes = compensation.make_windows(
            grid.shape, self.vectors.shape, self.windows.block, overlapped=False
        )

    def scale_for(self, grid: Grid) -> tuple[float, float]:
        """How many samples of another grid one of ours spans."""
        return self.grid.spacing[0] / grid.spacing[0], self.grid.spacing[1] / grid.spacing[1]

    def windows_for(self, grid: Grid) -> Windows:
        height, width = (max(int(self._motion.block * scale), 1) for scale in self.scale_for(grid))
        return compensation.make_windows(
            grid.shape, self.vectors.shape, (height, width), overlapped=self._motion.overlap
        )

    def code(self, packets: Packets) -> None:
        code_field(packets, self._model, self.vectors, self._grain)

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        height, width = (2 * self._motion.block * step for step in self.grid.spacing)
        return enlarge(
            lost.reshape(-1, self.vectors.shape[1] // 2), (height, width), self._luma_shape
        )

    def estimate(
        self, source: Picture, previous: Picture, reference: Reference, step: float
    ) -> None:
        """Choose the vectors that predict ``source`` from ``reference``, made of ``previous``."""
        motion = self._motion
        hints = np.stack([self.vectors.copy(), self._coarse_vectors(source, previous)])
        hints[hints < 0] = STILL
        self.vectors[:] = hints[0]
        measure = SQUARED if motion.choice == "error" else ABSOLUTE
        final = CODED if motion.choice == "rd" else measure
        if motion.overlap:
            self._improve(
                source, reference, self._boxes, hints, measure, step, first=True, last=False
            )
        for _ in range(1):
            self._improve(
                source,
                reference,
                self.windows,
                hints,
                final,
                step,
                first=not motion.overlap,
                last=True,
            )

    def _improve(
        self,
        source: Picture,
        reference: Reference,
        windows: Windows,
        hints: NDArray[np.int64],
        measure: int,
        step: float,
        *,
        first: bool,
        last: bool,
    ) -> None:
        motion, patch = self._motion, compensation.new_patch(windows)
        error, inside = compensation.new_canvas(windows, source.shape)
        inside[:] = source
        compensation.paint_field(error, reference, windows, self.vectors, _UNSCALED, patch, -1.0)
        price = 0.0 if motion.choice == "error" else PRICE_OF_BIT * step**2
        exhaustive = first and motion.search == "full"
        state = search.Search(
            error=error,
            reference=reference,
            windows=windows,
            field=self.vectors,
            hints=hints,
            costs=self._costs,
            measure=measure,
            price=math.sqrt(price) if measure == ABSOLUTE else price,
            step=step,
            grain=self._grain,
            reach=motion.range * QUARTERS,
            stride=QUARTERS if first else max(2, 1 << self._grain),
            exhaustive=exhaustive,
            splits=last or exhaustive,
            intra=motion.intra,
            patch=patch,
            work=np.zeros((2, DCT_SIZE, DCT_SIZE), np.float32),
            tried=np.zeros(64, np.int64),
        )
        search.improve_field(
            state, np.zeros(16 + exhaustive * (2 * motion.range + 1) ** 2, np.int64)
        )

    def _coarse_vectors(self, source: Picture, previous: Picture) -> NDArray[np.int64]:
        step, reach = (
            2 * self._motion.block // search.DECIMATION,
            self._motion.range // search.DECIMATION,
        )
        shape = [count // 2 * step + LANES + 2 * reach for count in self.vectors.shape]
        small = np.zeros((2, *shape), np.float32)
        for plane, decimated in zip((source, previous), small, strict=True):
            search.decimate(plane, reach + (LANES - step) // 2, decimated)
        vectors = np.empty_like(self.vectors)
        search.match_coarsely(small[0], small[1], step, reach, vectors)
        return vectors


class Mover:
    """Moves one plane or band by the vectors of a field."""

    def __init__(self, field: Field, grid: Grid, *, owner: bool) -> None:
        """The ``owner`` is the plane that the vectors were found on."""
        self._field, self._shape, self._scale = field, grid.shape, field.scale_for(grid)
        self._windows = field.windows_for(grid)
        self._mean_unit = field.mean_unit if owner else 0.0
        self._patch = compensation.new_patch(self._windows)
        self._reference: Reference | None = None
        self._plane = np.zeros(grid.shape, np.float32)

    def remember(self, plane: Picture) -> None:
        """Hold the plane that the next frame is predicted from."""
        self._plane, self._reference = plane, None

    def estimate(self, source: Picture, step: float) -> None:
        self._field.estimate(source, self._plane, self._prepared(), step)

    def predict(self, clean_rows: int) -> Picture:
        """The moved plane. Its first ``clean_rows`` draw on no rows below them."""
        moved = self._move(self._prepared())
        if clean_rows:
            clean = compensation.make_reference(
                self._plane[:clean_rows], self._windows, self._mean_unit
            )
            moved[:clean_rows] = self._move(clean)[:clean_rows]
        return moved

    def _prepared(self) -> Reference:
        if self._reference is None:
            self._reference = compensation.make_reference(
                self._plane, self._windows, self._mean_unit
            )
        return self._reference

    def _move(self, reference: Reference) -> Picture:
        canvas, inside = compensation.new_canvas(self._windows, self._shape)
        compensation.paint_field(
            canvas, reference, self._windows, self._field.vectors, self._scale, self._patch, 1.0
        )
        return inside.copy()
