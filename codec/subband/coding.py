"""The four functions that every kind of codec has."""

from dataclasses import replace

from codec.mean_rate import MeanRate, reach_mean_rate
from codec.pursuit.settings import Pursuit
from codec.pursuit.survey import pruned
from codec.settings import CodecInputError
from codec.stream import CodedClip, Packing, Setup
from codec.subband.decoder import decode, lost_map
from codec.subband.encoder import encode_once
from codec.subband.entropy.arithmetic import MOST_PAYLOAD_BYTES
from codec.subband.entropy.model import load_model
from codec.subband.loop import Loop
from codec.subband.rate_control.settings import ConstantRate, FixedDistortion, FixedStep
from codec.subband.residual.kinds import check_residual
from codec.subband.settings import SubbandCodec
from codec.video.clip import Clip, VideoFormat

__all__ = ["check", "decode", "encode", "lost_map"]

_CELL_BITS, _LEAST_PAYLOAD_BYTES = 53 * 8, 24
_INTRA_RATIO = 0.7
_FINEST_STEP, _COARSEST_STEP = 0.4, 380.0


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


def encode(clip: Clip, settings: SubbandCodec, packing: Packing) -> CodedClip:
    """Code a clip, one frame at a time. `mean_rate` goes through it a few times."""
    check(settings, clip.format, len(clip))
    if not _LEAST_PAYLOAD_BYTES <= packing.payload_bytes <= MOST_PAYLOAD_BYTES:
        raise CodecInputError(
            f"the subband coder fills payloads of {_LEAST_PAYLOAD_BYTES} to "
            f"{MOST_PAYLOAD_BYTES} bytes, not {packing.payload_bytes}"
        )
    settings = _with_choices_made(clip, settings)
    if not isinstance(settings.control, MeanRate):
        return _encode(clip, settings, packing)

    def encode_at(step: float) -> CodedClip:
        control = FixedDistortion.near_step(step)
        coded = _encode(clip, settings.model_copy(update={"control": control}), packing)
        return replace(coded, chosen={**coded.chosen, "psnr_target": control.psnr})

    rate_bps, format = settings.control.rate, clip.format
    bits_per_pixel = rate_bps / (format.width * format.height * float(format.fps))
    first = 9 / bits_per_pixel**0.6  # about right for natural pictures
    return reach_mean_rate(
        rate_bps, encode_at, packing, first=first, finest=_FINEST_STEP, coarsest=_COARSEST_STEP
    )


def _with_choices_made(clip: Clip, settings: SubbandCodec) -> SubbandCodec:
    control = settings.control
    if isinstance(control, FixedStep) and control.intra_ratio is None:
        predicts = settings.prediction == "picture" and settings.intra_period != 1 and len(clip) > 1
        ratio = _INTRA_RATIO if predicts and settings.chooses_levels_by_cost() else 1.0
        control = control.model_copy(update={"intra_ratio": ratio})
    residual = (
        pruned(clip, settings) if isinstance(settings.residual, Pursuit) else settings.residual
    )
    return settings.model_copy(update={"control": control, "residual": residual})


def _encode(clip: Clip, settings: SubbandCodec, packing: Packing) -> CodedClip:
    setup = Setup(settings, clip.format, len(clip), packing.payload_bytes)
    return encode_once(Loop(setup), clip, packing)


def final_setup(clip: Clip, settings: SubbandCodec, packing: Packing) -> Setup:
    """The set-up that `encode` ends with. Only `mean_rate` has to code the clip to find it."""
    if isinstance(settings.control, MeanRate):
        return encode(clip, settings, packing).setup
    check(settings, clip.format, len(clip))
    return Setup(_with_choices_made(clip, settings), clip.format, len(clip), packing.payload_bytes)
