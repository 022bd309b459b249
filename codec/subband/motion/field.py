"""A field of vectors: found on one plane, sent as one section, and applied to several planes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE
from codec.subband.entropy.framing import Bitstream
from codec.subband.entropy.model import Model, bit_costs
from codec.subband.layout import Picture, enlarge
from codec.subband.motion import compensation, search
from codec.subband.motion.coarse import coarse_vectors
from codec.subband.motion.compensation import Reference
from codec.subband.motion.distortion import ABSOLUTE, CODED, SATD, SQUARED
from codec.subband.motion.settings import Motion
from codec.subband.motion.still import StillBlocks
from codec.subband.motion.vectors import MEANS, QUARTERS, STILL, Vectors, code_field
from codec.subband.motion.windows import (
    Windows,
    canvas_around,
    make_windows,
    new_canvas,
    new_patch,
)
from codec.subband.residual.dct import DCT_SIZE
from codec.subband.residual.quantiser import LAMBDA

_UNSCALED = (1.0, 1.0)
_SATD_KNEE = 0.5
"""In steps."""
_GOOD_ENOUGH = 1.1
"""The cost at which a fast search stops, in bits for each sample of one block."""
_WORTH_SPLITTING = {ABSOLUTE: 4.0, SATD: 1.6}
"""The error from which it tries four vectors, in the same unit."""
_SAD_LAMBDA, _SAD_LAMBDA_BEFORE_SATD, _SATD_LAMBDA = 0.39, 0.25, 0.13
"""What a bit counts as: in steps for absolute errors, and in squared steps for `satd`."""


class SampleGrid(NamedTuple):
    """The samples of a plane or band."""

    shape: tuple[int, int]
    spacing: tuple[int, int]
    """Rows and columns of luma from one sample to the next."""


class MotionField:
    """The vectors of the blocks of ``grid``, whose samples are ``gain`` times grey levels."""

    layer = BASE

    def __init__(
        self,
        motion: Motion,
        model: Model,
        grid: SampleGrid,
        gain: float,
        luma_shape: tuple[int, int],
        *,
        skips_still: bool = False,
    ) -> None:
        """Still blocks take almost no time if it ``skips_still``, but sums round differently."""
        self.skips_still = skips_still
        self._motion, self._model = motion, model
        self.grid, self._luma_shape, self.mean_unit = grid, luma_shape, gain * 256 / MEANS
        self.eight_taps = motion.taps == 8
        self._grain = int(math.log2(QUARTERS // motion.precision))
        blocks = [2 * -(-side // (2 * motion.block)) for side in grid.shape]
        self.vectors = np.full(blocks, STILL, np.int64)
        self._settled = np.zeros(self.vectors[::2, ::2].shape, np.bool_)
        self._still = StillBlocks(self._settled.shape, 2 * motion.block)
        self.length = self.vectors.size // 4
        self.windows = self.windows_for(grid)

    @cached_property
    def _costs(self) -> NDArray[np.float32]:
        return bit_costs(self._model)

    @cached_property
    def _boxes(self) -> Windows:
        return make_windows(
            self.grid.shape, self.vectors.shape, self.windows.block, overlapped=False
        )

    @cached_property
    def _reference(self) -> Reference:
        return compensation.new_reference(
            self.grid.shape,
            self.windows,
            _UNSCALED,
            self.mean_unit,
            searched=True,
            eight_taps=self.eight_taps,
        )

    def scale_for(self, grid: SampleGrid) -> tuple[float, float]:
        """How many samples of another grid one of ours spans."""
        return self.grid.spacing[0] / grid.spacing[0], self.grid.spacing[1] / grid.spacing[1]

    def windows_for(self, grid: SampleGrid) -> Windows:
        height, width = (max(int(self._motion.block * scale), 1) for scale in self.scale_for(grid))
        return make_windows(
            grid.shape, self.vectors.shape, (height, width), overlapped=self._motion.overlap
        )

    def code(self, bitstream: Bitstream) -> None:
        code_field(bitstream, self._model, self.vectors, self._grain)

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        height, width = (2 * self._motion.block * step for step in self.grid.spacing)
        return enlarge(
            lost.reshape(-1, self.vectors.shape[1] // 2), (height, width), self._luma_shape
        )

    def estimate(self, source: Picture, previous: Picture, step: float) -> None:
        """Choose the vectors that predict ``source`` from ``previous``.

        Overlapped blocks need their neighbours' vectors, so a pass without overlap comes first.
        """
        motion = self._motion
        compensation.fill_reference(self._reference, previous)
        if self.skips_still and motion.search == "fast":
            self._settled = self._still.settled(source, previous, self.vectors)
        hints = coarse_vectors(source, previous, self._settled, motion.block, motion.range)
        self.vectors[self.vectors < 0] = STILL
        if motion.overlap:
            self._improve(source, previous, hints, step, first=True, last=False)
        self._improve(source, previous, hints, step, first=not motion.overlap, last=True)

    def _improve(
        self,
        source: Picture,
        previous: Picture,
        hints: Vectors,
        step: float,
        *,
        first: bool,
        last: bool,
    ) -> None:
        motion, windows = self._motion, self.windows if last else self._boxes
        patch = new_patch(windows)
        error, inside = new_canvas(windows, source.shape)
        measure, lambda_ = _measure_and_lambda(motion, step, last=last)
        exhaustive, finest = first and motion.search == "full", 1 << self._grain
        rough = not (last or exhaustive)
        if self.skips_still and not rough:
            np.subtract(source, previous, out=inside)
        else:
            inside[:] = source
        if not rough:
            compensation.paint_field(
                error, self._reference, windows, self.vectors, patch, -1.0, self.skips_still
            )
        hasty = measure in _WORTH_SPLITTING and motion.search == "fast"
        bit_a_sample = lambda_ * motion.block**2 * hasty
        state = search.MotionSearch(
            error=error,
            reference=self._reference,
            windows=windows,
            field=self.vectors,
            hints=hints,
            settled=self._settled,
            costs=self._costs,
            measure=measure,
            lambda_=lambda_,
            step=step,
            knee=_SATD_KNEE * step if motion.choice == "satd" else None,
            grain=self._grain,
            reach=motion.range * QUARTERS,
            strides=(QUARTERS, QUARTERS) if first else (max(2, finest), finest),
            exhaustive=exhaustive,
            rough=rough,
            good_enough=_GOOD_ENOUGH * bit_a_sample,
            worth_splitting=_WORTH_SPLITTING.get(measure, 0) * bit_a_sample,
            intra=motion.intra,
            patch=patch,
            work=np.zeros((2, DCT_SIZE, DCT_SIZE), np.float32),
            tried=np.zeros(64, np.int64),
        )
        room = search.GUESSES + exhaustive * (2 * motion.range + 1) ** 2
        search.improve_field(state, np.zeros(room, np.int64))


def _measure_and_lambda(motion: Motion, step: float, *, last: bool) -> tuple[int, float]:
    """How a pass measures an error, and what it counts a bit as."""
    if motion.choice == "error":
        return SQUARED, 0.0
    if motion.choice == "rd" and last:
        return CODED, LAMBDA * step**2
    if motion.choice == "satd":
        return (
            (SATD, _SATD_LAMBDA * step**2) if last else (ABSOLUTE, _SAD_LAMBDA_BEFORE_SATD * step)
        )
    return ABSOLUTE, _SAD_LAMBDA * step


class Compensator:
    """Moves one plane or band by the vectors of a field."""

    def __init__(self, field: MotionField, grid: SampleGrid, *, owner: bool) -> None:
        """An ``owner`` holds what the vectors were found on, so intra blocks have a mean for it."""
        self._field, self._windows = field, field.windows_for(grid)
        mean_unit = field.mean_unit if owner else 0.0
        self._reference = compensation.new_reference(
            grid.shape,
            self._windows,
            field.scale_for(grid),
            mean_unit,
            searched=False,
            eight_taps=field.eight_taps,
        )
        self._patch = new_patch(self._windows)

    def move(self, plane: Picture) -> Picture:
        reference, windows, skips = self._reference, self._windows, self._field.skips_still
        compensation.fill_reference(reference, plane)
        canvas, moved = canvas_around(windows, plane if skips else 0.0, plane.shape)
        compensation.paint_field(
            canvas, reference, windows, self._field.vectors, self._patch, 1.0, skips
        )
        return moved
