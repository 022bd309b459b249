"""The settings of rate control, which chooses each frame's quantiser step."""

import math
from typing import Annotated, Literal

from pydantic import Field

from codec.mean_rate import MeanRate
from codec.settings import BitRate, Settings

OFFSETS_PER_OCTAVE = 32
"""A step that varies is sent as a quantiser offset: its log ratio to the control's usual step."""
PEAK = 255
FINEST_STEP, COARSEST_STEP = 0.4, 380.0
"""The range in which a step is sought to meet a rate."""
_STEP_PER_RMS_ERROR = 4.8
_USUAL_CBR_STEP = 16.0


class FixedDistortion(Settings):
    """Steer every frame to one quality (Katto 1991, 5.2.4). The rate varies."""

    kind: Literal["distortion"] = "distortion"
    psnr: float = Field(default=36, ge=10, le=70)
    """The luma PSNR of each frame, in dB. With `weights` it is weighted: `wsnr`, if `visual`."""

    @classmethod
    def near_step(cls, step: float) -> "FixedDistortion":
        """The quality that a step usually gives."""
        return cls(psnr=20 * math.log10(PEAK * _STEP_PER_RMS_ERROR / step))

    def step_at(self, offset: int, intra: bool) -> float:
        usual = _STEP_PER_RMS_ERROR * PEAK / 10 ** (self.psnr / 20)
        return usual * 2 ** (offset / OFFSETS_PER_OCTAVE)


class FixedStep(Settings):
    """One quantiser step throughout. Rate and quality both vary."""

    kind: Literal["step"] = "step"
    step: float = Field(default=16, ge=0.05, le=4096)
    """In grey levels: each band's step is this over the norm of its synthesis filter."""
    intra_ratio: float | None = Field(default=None, ge=0.01, le=10)
    """An intra frame's step over the others'. Below 1 it leaves later frames less to correct.

    Unset: 0.7, like x264's, where `prediction: picture` with `rdoq` predicts from it; else 1.
    `preset: efficient` has 0.5, unless a leak or an `intra_period` makes the frame short-lived.
    """

    def step_at(self, offset: int, intra: bool) -> float:
        ratio = (self.intra_ratio or 1.0) if intra else 1.0
        return self.step * ratio * 2 ** (offset / OFFSETS_PER_OCTAVE)


class ConstantRate(Settings):
    """A smoothing buffer whose fullness steers the quantiser (Katto 1991, fig. 5.1a)."""

    kind: Literal["cbr"] = "cbr"
    rate: BitRate
    """The rate at which cells leave the buffer, 53 bytes each, with padding and FEC."""
    buffer_frames: float = Field(default=1, ge=0, le=1000)
    """The buffer's size, as the frame periods that it takes to drain. It adds that much delay."""

    def step_at(self, offset: int, intra: bool) -> float:
        return _USUAL_CBR_STEP * 2 ** (offset / OFFSETS_PER_OCTAVE)


Control = Annotated[
    FixedDistortion | FixedStep | MeanRate | ConstantRate, Field(discriminator="kind")
]
