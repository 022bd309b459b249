"""Which controller carries out which `codec.control`."""

from codec.mean_rate import MeanRateBudget
from codec.steps import LiveCall
from codec.stream import Packing
from codec.subband.entropy.slices import Packer
from codec.subband.loop import Loop
from codec.subband.rate_control.ceiling import CeilingController
from codec.subband.rate_control.constant_rate import ConstantRateController
from codec.subband.rate_control.controller import QualityController, RateController
from codec.subband.rate_control.fixed_distortion import FixedDistortionController
from codec.subband.rate_control.fixed_step import FixedStepController, WholePayloadController
from codec.subband.rate_control.settings import ConstantRate, FixedDistortion
from codec.subband.residual.uniform import UniformCoder


def make_rate_control(
    loop: Loop, packer: Packer, live: LiveCall | None, budget: MeanRateBudget | None
) -> RateController:
    """``budget`` holds a live call to a mean rate."""
    control = loop.settings.control
    if isinstance(control, ConstantRate):
        return ConstantRateController(control, loop.setup, packer, live=live is not None)
    quality = _quality_control(loop, budget)
    return CeilingController(quality, loop) if loop.setup.has_ceiling else quality


def _quality_control(loop: Loop, budget: MeanRateBudget | None) -> QualityController:
    setup, settings = loop.setup, loop.settings
    if isinstance(settings.control, FixedDistortion):
        weighted = settings.weights is not None
        return FixedDistortionController(settings.control, budget, weighted=weighted)
    # Longer payloads are too hard to fill, and packets have no padding.
    in_cells = setup.payload_bytes <= Packing().payload_bytes and not setup.packets
    if in_cells and settings.rdoq and isinstance(loop.coder, UniformCoder):
        return WholePayloadController(loop.coder, setup.payload_bytes)
    return FixedStepController()
