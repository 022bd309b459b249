"""`control: {kind: step}`: one quantiser step throughout."""

import math
from typing import NamedTuple

from codec.subband.encoding.frame import FrameEncoder, FrameSlices
from codec.subband.rate_control.controller import QualityController
from codec.subband.residual.quantiser import RDOQ_LAMBDA
from codec.subband.residual.uniform import UniformCoder


class _Trial(NamedTuple):
    cost: float
    written: FrameSlices
    lambda_: float


class FixedStepController(QualityController):
    def encode(self, frame: FrameEncoder) -> FrameSlices:
        frame.quantise(self.quantiser_offset)
        return frame.write()


class WholePayloadController(QualityController):
    """A fixed step, at which `rdoq` varies λ so that a small frame ends with a full payload.

    Half a payload of padding is a tenth of a frame at videophone rates.
    """

    _MOST_PAYLOADS, _TRIALS, _WIDEST_FACTOR = 24, 4, 3.0
    _USUAL_SLOPE = -0.35
    """How the logarithm of the bits falls with that of λ."""
    _SPARE = 0.04
    """The share of a payload that it aims to leave empty."""
    _TIE = 1e-5
    """Costs within this share of each other are told apart on the rebuilt frames."""

    def __init__(self, coder: UniformCoder, payload_bytes: int) -> None:
        self._coder, self._payload_bits = coder, 8 * payload_bytes

    def encode(self, frame: FrameEncoder) -> FrameSlices:
        trials = [self._try(frame, 0.0)]
        filled = trials[0].written.bits / self._payload_bits
        if not 0 < filled < self._MOST_PAYLOADS:
            return self._best(frame, trials)
        aim = max(round(filled), 1) - self._SPARE
        shift, slope, widest = 0.0, self._USUAL_SLOPE, math.log(self._WIDEST_FACTOR)
        while abs(filled - aim) > self._SPARE and len(trials) < self._TRIALS:
            move = min(max(shift + math.log(aim / filled) / slope, -widest), widest) - shift
            if not move:
                break
            trials.append(self._try(frame, shift := shift + move))
            before, filled = filled, max(trials[-1].written.bits, 1) / self._payload_bits
            slope = min(math.log(filled / before) / move, self._USUAL_SLOPE / 4)
        return self._best(frame, trials)

    def _try(self, frame: FrameEncoder, log_factor: float) -> _Trial:
        self._coder.lambda_ = RDOQ_LAMBDA * math.exp(log_factor)
        frame.choose_symbols(self.quantiser_offset)
        written = frame.write()
        cost = self._cost(frame, self._coder.squared_error(frame.step), written)
        return _Trial(cost, written, self._coder.lambda_)

    def _cost(self, frame: FrameEncoder, squared_error: float, written: FrameSlices) -> float:
        bits = len(written.layers) * self._payload_bits
        return squared_error / frame.step**2 + RDOQ_LAMBDA * bits

    def _best(self, frame: FrameEncoder, trials: list[_Trial]) -> FrameSlices:
        """Rebuild the frame as in its cheapest trial."""
        most = min(trial.cost for trial in trials) * (1 + self._TIE)
        best, *others = {trial.cost: trial for trial in trials if trial.cost <= most}.values()

        def rebuild(trial: _Trial) -> None:
            if trial.lambda_ != self._coder.lambda_:
                self._coder.lambda_ = trial.lambda_
                frame.choose_symbols(self.quantiser_offset)
            frame.rebuild()

        def rebuilt_cost(trial: _Trial) -> float:
            rebuild(trial)
            return self._cost(frame, frame.squared_error(), trial.written)

        if others:
            best = min(best, *others, key=rebuilt_cost)
        rebuild(best)
        return best.written
