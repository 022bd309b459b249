"""The functions that every kind of codec has."""

from dataclasses import replace

from codec.mean_rate import MeanRate, MeanRateBudget, reach_mean_rate
from codec.pursuit.settings import Pursuit
from codec.pursuit.survey import pruned
from codec.settings import CodecInputError
from codec.steps import LiveCall, encode_all
from codec.stream import CodedClip, Packing, Setup
from codec.subband.decoder import SubbandDecoder, decode
from codec.subband.encoder import SubbandEncoder
from codec.subband.entropy.arithmetic import MOST_PAYLOAD_BYTES
from codec.subband.entropy.model import load_model
from codec.subband.entropy.slices import slice_bytes
from codec.subband.loop import Loop
from codec.subband.maps import lost_map
from codec.subband.rate_control.settings import (
    COARSEST_STEP,
    FINEST_STEP,
    ConstantRate,
    FixedDistortion,
    FixedStep,
)
from codec.subband.residual.kinds import check_residual
from codec.subband.settings import SubbandCodec
from codec.video.clip import Clip, VideoFormat

__all__ = ["check", "decode", "encode", "lost_map", "make_decoder", "make_encoder"]

_CELL_BITS, _LEAST_PAYLOAD_BYTES = 53 * 8, 24
_INTRA_RATIO, _LASTING_INTRA_RATIO = 0.7, 0.5


def check(settings: SubbandCodec, format: VideoFormat, frames: int | None = None) -> None:
    """Refuse what cannot work on pictures of this format."""
    check_residual(settings, format, frames)
    if settings.contexts:
        load_model(settings.contexts)
    control, least_bps = settings.control, _CELL_BITS * float(format.fps)
    if isinstance(control, MeanRate | ConstantRate) and control.rate < least_bps:
        raise CodecInputError(
            f"codec.control.rate: {control.rate / 1000:g} kbit/s is less than one cell a frame; "
            f"at {float(format.fps):g} frames/s ask for at least {least_bps / 1000:.4g} kbit/s"
        )


def make_encoder(
    clip: Clip,
    settings: SubbandCodec,
    packing: Packing,
    live: LiveCall | None,
    rehearsal: CodedClip | None,
) -> SubbandEncoder:
    """An encoder with every choice made: the rehearsal's, if there is one."""
    has_mean_rate = isinstance(settings.control, MeanRate)
    if has_mean_rate and not rehearsal:
        rehearsal = encode(clip, settings, packing, live)
    if not rehearsal:
        return SubbandEncoder(Loop(_setup(clip, settings, packing, live)), packing, live)
    budget = MeanRateBudget(rehearsal, packing) if live and has_mean_rate else None
    return SubbandEncoder(Loop(rehearsal.setup), packing, live, budget, dict(rehearsal.chosen))


def compile_motion(settings: SubbandCodec, format: VideoFormat) -> None:
    """Search and compensate once, which is the longest part of the coder to compile."""
    like = SubbandCodec(prediction=settings.prediction, control=FixedStep(intra_ratio=1))
    loop = Loop(Setup(like, format, frames=2))
    if settings.motion.bands != "none":
        loop.predictor.estimate(loop.last, loop.last.picture(0), loop.layout.zeros, step=8.0)
        loop.predict(1, intra=False)


def make_decoder(setup: Setup) -> SubbandDecoder:
    return SubbandDecoder(setup)


def encode(
    clip: Clip, settings: SubbandCodec, packing: Packing, live: LiveCall | None = None
) -> CodedClip:
    """Code a clip, one frame at a time. `mean_rate` goes through it a few times."""
    setup = _setup(clip, settings, packing, live)
    if not isinstance(settings.control, MeanRate):
        return encode_all(SubbandEncoder(Loop(setup), packing, live), clip)

    def encode_at(step: float) -> CodedClip:
        control = FixedDistortion.near_step(step)
        loop = Loop(replace(setup, settings=setup.settings.model_copy(update={"control": control})))
        return encode_all(SubbandEncoder(loop, packing, chosen={"psnr_target": control.psnr}), clip)

    rate_bps, format = settings.control.rate, clip.format
    bits_per_pixel = rate_bps / (format.width * format.height * float(format.fps))
    first = 9 / bits_per_pixel**0.6  # about right for natural pictures
    return reach_mean_rate(
        rate_bps, encode_at, packing, first=first, finest=FINEST_STEP, coarsest=COARSEST_STEP
    )


def final_setup(clip: Clip, settings: SubbandCodec, packing: Packing) -> Setup:
    """The set-up that `encode` ends with. Only `mean_rate` has to code the clip to find it."""
    if isinstance(settings.control, MeanRate):
        return encode(clip, settings, packing).setup
    return _setup(clip, settings, packing, None)


def _setup(clip: Clip, settings: SubbandCodec, packing: Packing, live: LiveCall | None) -> Setup:
    check(settings, clip.format, len(clip))
    if not _LEAST_PAYLOAD_BYTES <= packing.payload_bytes <= MOST_PAYLOAD_BYTES:
        raise CodecInputError(
            f"the subband coder fills payloads of {_LEAST_PAYLOAD_BYTES} to "
            f"{MOST_PAYLOAD_BYTES} bytes, not {packing.payload_bytes}"
        )
    if settings.leak == "adaptive" and settings.expected_loss is None:
        raise CodecInputError(
            "`leak: adaptive` plans for a loss ratio, which only a scenario's pilot run can find; "
            "give encode() an `expected_loss`"
        )
    return Setup(
        _with_choices_made(clip, settings),
        clip.format,
        len(clip),
        slice_bytes(packing),
        packets=packing.packets,
        has_ceiling=bool(live and live.most_rate_bps),
    )


def _with_choices_made(clip: Clip, settings: SubbandCodec) -> SubbandCodec:
    control = settings.control
    if isinstance(control, FixedStep) and control.intra_ratio is None:
        control = control.model_copy(update={"intra_ratio": _intra_ratio(clip, settings)})
    residual = (
        pruned(clip, settings) if isinstance(settings.residual, Pursuit) else settings.residual
    )
    return settings.model_copy(update={"control": control, "residual": residual})


def _intra_ratio(clip: Clip, settings: SubbandCodec) -> float:
    """The longer an intra frame lasts in the loop, the finer it pays to make it."""
    predicts = settings.prediction == "picture" and settings.intra_period != 1 and len(clip) > 1
    if not (predicts and settings.chooses_levels_by_cost()):
        return 1.0
    leaks = settings.base_leak < 1 or (settings.enhancement_bands() and settings.leak != 1)
    if settings.preset and not (leaks or settings.intra_period or settings.refresh):
        return _LASTING_INTRA_RATIO
    return _INTRA_RATIO
