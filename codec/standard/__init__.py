"""H.261, H.263, MPEG-2, MPEG-4, H.264 and ready-made streams, through FFmpeg."""

from codec.standard.coding import check, decode, encode
from codec.standard.losses import lost_map
from codec.standard.pdus import display_order
from codec.standard.settings import (
    H261Codec,
    H263Codec,
    H264Codec,
    Mpeg2Codec,
    Mpeg4Codec,
    StandardCodec,
    StreamCodec,
)

__all__ = [
    "H261Codec",
    "H263Codec",
    "H264Codec",
    "Mpeg2Codec",
    "Mpeg4Codec",
    "StandardCodec",
    "StreamCodec",
    "check",
    "decode",
    "display_order",
    "encode",
    "lost_map",
]
