"""Checking, encoding and decoding with a standard codec. FFmpeg is loaded on first use."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from codec.mean_rate import MeanRate, reach_mean_rate
from codec.standard.pdus import StandardSetup, pack, unpack
from codec.standard.settings import (
    CRF_PER_OCTAVE,
    EncodedCodec,
    FixedQuality,
    H264Codec,
    StandardCodec,
    StreamCodec,
)
from codec.stream import CodedClip, Packing, Payloads, Setup
from codec.video.clip import Clip, VideoFormat


def check(settings: StandardCodec, format: VideoFormat, frames: int | None = None) -> None:
    """Refuse, with what would work, settings that cannot code video of this format."""
    from codec.standard.encoder import check_encoder
    from codec.standard.recorded import check_stream

    if isinstance(settings, StreamCodec):
        check_stream(settings, format, frames or 1)
    else:
        check_encoder(cast(EncodedCodec, settings), format)


def encode(clip: Clip, settings: StandardCodec, packing: Packing) -> CodedClip:
    """Code a clip, or take its ready-made stream, and cut the result into PDUs."""
    from codec.standard.recorded import read_stream

    if isinstance(settings, StreamCodec):
        coded = pack(*read_stream(settings, clip.format, len(clip)))
    else:
        check(settings, clip.format)
        coded = _encode_under_control(clip, cast(EncodedCodec, settings), packing)
    mse = [
        np.square(np.subtract(source[0], shown[0], dtype=np.int32)).mean()
        for source, shown in zip(clip, decode(coded.setup, coded.payloads), strict=True)
    ]
    return replace(coded, mse=np.array(mse))


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode any subset of the payloads, with FFmpeg's concealment, to ``setup.frames`` frames."""
    from codec.standard.decoder import shown_frames

    agreed = cast(StandardSetup, setup)
    return Clip(setup.format, setup.frames, lambda: shown_frames(unpack(payloads, agreed), agreed))


def _encode_under_control(clip: Clip, settings: EncodedCodec, packing: Packing) -> CodedClip:
    from codec.standard.encoder import run_encoder

    control = settings.control
    setup = StandardSetup(settings, clip.format, len(clip), decoder=settings.decoder)

    def encode_at(level: float) -> CodedClip:
        return pack(run_encoder(clip, settings, level), setup)

    if isinstance(control, FixedQuality):
        return encode_at(control.quantiser or settings.usual_quantiser)
    if not isinstance(control, MeanRate):
        return reach_mean_rate(
            control.rate,
            lambda overhead: encode_at(control.rate / overhead),
            packing,
            first=1.25,
            finest=0.25,
            coarsest=16,
        )
    logarithmic = isinstance(settings, H264Codec)

    def encode_at_step(step: float) -> CodedClip:
        quantiser = CRF_PER_OCTAVE * math.log2(step) if logarithmic else step
        quantiser = min(max(quantiser, 1), settings.coarsest)
        return replace(encode_at(quantiser), chosen={"quantiser": quantiser})

    finest, first, coarsest = (
        2 ** (quantiser / CRF_PER_OCTAVE) if logarithmic else quantiser
        for quantiser in (1, settings.usual_quantiser, settings.coarsest)
    )
    return reach_mean_rate(
        control.rate, encode_at_step, packing, first=first, finest=finest, coarsest=coarsest
    )
