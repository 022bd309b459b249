"""Pictures to prioritised payloads and back; reading and writing video."""

from codec.kinds import (
    CodecSettings,
    as_shown,
    check,
    check_live,
    decode,
    encode,
    lost_map,
    make_decoder,
    make_encoder,
)
from codec.settings import CodecInputError
from codec.steps import CodedFrame, Decoder, Encoder, EncoderFeedback, LiveCall
from codec.stream import BASE, ENHANCEMENT, CodedClip, Packing, Payloads, Setup
from codec.subband.settings import SubbandCodec
from codec.video import Clip, VideoFormat, VideoSettings, read_video, write_y4m

__all__ = [
    "BASE",
    "ENHANCEMENT",
    "Clip",
    "CodecInputError",
    "CodecSettings",
    "CodedClip",
    "CodedFrame",
    "Decoder",
    "Encoder",
    "EncoderFeedback",
    "LiveCall",
    "Packing",
    "Payloads",
    "Setup",
    "SubbandCodec",
    "VideoFormat",
    "VideoSettings",
    "as_shown",
    "check",
    "check_live",
    "decode",
    "encode",
    "lost_map",
    "make_decoder",
    "make_encoder",
    "read_video",
    "write_y4m",
]
