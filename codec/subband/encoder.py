"""From a clip to payloads."""

import numpy as np

from codec.stream import CodedClip, Packing, Payloads
from codec.subband.bands.planes import mean_squared_error, to_picture
from codec.subband.encoding.frame import FrameEncoder, FramePayloads
from codec.subband.loop import Loop
from codec.subband.rate_control.controllers import (
    ConstantRateController,
    FixedDistortionController,
    FixedStepController,
    RateController,
    WholePayloadController,
)
from codec.subband.rate_control.settings import ConstantRate, FixedDistortion
from codec.subband.residual.uniform import UniformCoder
from codec.video.clip import Clip
from codec.video.reduction import reduce_clip


def encode_once(loop: Loop, clip: Clip, packing: Packing) -> CodedClip:
    """Code a clip under a control that needs one pass."""
    setup, settings, output = loop.setup, loop.settings, _Output()
    controller = _controller(loop, packing)
    mse, steps, intra_frames = np.zeros(len(clip)), [], 0
    halvings = settings.halvings()
    small = iter(reduce_clip(clip, settings, halvings)) if halvings else None
    for number, source in enumerate(clip):
        frame = FrameEncoder(loop, number, source, loop.step_at(controller.quantiser_offset, False))
        if written := controller.encode(frame):
            output.add(number, written)
            loop.keep(frame.reconstruction)
            steps.append(frame.step)
            intra_frames += frame.intra
        if isinstance(controller, ConstantRateController) and (stuffing := controller.stuffing()):
            output.add(number, stuffing)
        luma = to_picture(next(small)[0]) if small else frame.luma
        mse[number] = mean_squared_error(luma, loop.last.picture(0, halvings))
    chosen = {
        "step_mean": float(np.mean(steps)) if steps else 0.0,
        "vector_kbps": output.vector_bits * float(clip.format.fps) / max(len(clip), 1) / 1000,
        "intra_frames": intra_frames,
    }
    layers = np.frombuffer(output.layers, np.uint8)
    captured = np.repeat(np.array(output.numbers, np.int32), output.counts)
    if isinstance(controller, ConstantRateController):
        chosen["skipped_frames"] = len(clip) - len(steps)
        sent = controller.periods(layers, captured)
    else:
        sent = captured
    payloads = output.payloads(packing.payload_bytes)
    return CodedClip(setup, payloads, sent, layers, mse, chosen=chosen, captured=captured)


def _controller(loop: Loop, packing: Packing) -> RateController:
    setup, control = loop.setup, loop.settings.control
    if isinstance(control, FixedDistortion):
        return FixedDistortionController(control, weighted=setup.settings.weights is not None)
    if isinstance(control, ConstantRate):
        return ConstantRateController(control, setup, packing)
    in_cells = packing.payload_bytes <= Packing().payload_bytes  # longer ones are too hard to fill
    if in_cells and loop.settings.rdoq and isinstance(loop.coder, UniformCoder):
        return WholePayloadController(loop.coder, packing.payload_bytes)
    return FixedStepController()


class _Output:
    """The payloads so far."""

    def __init__(self) -> None:
        self.data, self.layers, self.vector_bits = bytearray(), bytearray(), 0.0
        self.numbers: list[int] = []
        self.counts: list[int] = []

    def add(self, number: int, written: FramePayloads) -> None:
        self.data += written.payloads.tobytes()
        self.layers += written.layers.tobytes()
        self.vector_bits += written.vector_bits
        self.numbers.append(number)
        self.counts.append(len(written.layers))

    def payloads(self, size: int) -> Payloads:
        data = np.frombuffer(self.data, np.uint8)
        return Payloads(data, np.arange(len(self.layers) + 1) * size)
