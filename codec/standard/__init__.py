"""H.261, H.263, MPEG-2, MPEG-4, H.264, HEVC, VP9, AV1 and ready-made streams, through FFmpeg."""

from codec.standard.coding import check, decode, encode, make_decoder, make_encoder
from codec.standard.losses import lost_map
from codec.standard.packetiser import display_order
from codec.standard.settings import (
    Av1Codec,
    H261Codec,
    H263Codec,
    H264Codec,
    HevcCodec,
    Mpeg2Codec,
    Mpeg4Codec,
    StandardCodec,
    StreamCodec,
    Vp9Codec,
)

__all__ = [
    "Av1Codec",
    "H261Codec",
    "H263Codec",
    "H264Codec",
    "HevcCodec",
    "Mpeg2Codec",
    "Mpeg4Codec",
    "StandardCodec",
    "StreamCodec",
    "Vp9Codec",
    "check",
    "decode",
    "display_order",
    "encode",
    "lost_map",
    "make_decoder",
    "make_encoder",
]
