"""What the coding loop asks of a residual coder."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from codec.subband.bands.planes import Signal
from codec.subband.entropy.framing import Bitstream


class Section(Protocol):
    """A run of positions in one layer. A payload may start at any of them."""

    layer: int
    length: int

    def code(self, bitstream: Bitstream) -> None:
        """Write the symbols held, or read those that arrived, between `begin` and `resume`."""

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The luma pixels that suffer when these positions are lost."""


class ResidualCoder(Protocol):
    """Turns prediction errors into symbols and back. An instance serves one end of one stream."""

    @property
    def meets_goal_itself(self) -> bool:
        """Whether it meets a goal by itself. If not, the loop tries steps until one does."""

    @property
    def sections(self) -> Sequence[Section]:
        """Those of the frame just started, the base's first. They may depend on ``intra``."""

    @property
    def carried(self) -> Sequence[NDArray]:
        """The arrays, if any, that a decoder keeps from one frame to the next."""

    def start(self, number: int, intra: bool) -> None:
        """Forget the symbols of the last frame."""

    def quantise(
        self, base_error: Signal, full_error: Signal, step: float, goal_mse: float | None
    ) -> None:
        """Choose symbols: for the base from its error, and for the enhancement from the rest."""

    def residuals(self, step: float) -> tuple[Signal, Signal]:
        """What the symbols held add to the base, and to the enhancement, as two new signals."""

    def shielded(self) -> NDArray[np.bool_] | None:
        """Any coefficients at which the enhancement has no prediction in this frame."""

    def missing(self, bitstream: Bitstream, first_section: int) -> NDArray[np.bool_] | None:
        """Any coefficients of the base that are known to be lost, for the decoder to conceal."""
