"""FFmpeg's encoders, set up so that the same input always gives the same bytes."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import av

from codec.mean_rate import MeanRate
from codec.settings import CodecInputError
from codec.standard.options import X264_PRESETS, as_text
from codec.standard.pdus import CodedPicture, frame_type
from codec.standard.settings import (
    CRF_PER_OCTAVE,
    ENCODED_KINDS,
    BidirectionalCodec,
    BufferedRate,
    EncodedCodec,
    H264Codec,
)
from codec.video.clip import Chroma, Clip, VideoFormat
from codec.video.ffmpeg import picture_of
from codec.video.samples import conform
from codec.video.settings import MAX_FRAMES, NAMED_SIZES

_MPEG_CLOCK = Fraction(25)
"""The older standards know few frame rates. PDUs carry the real timing, so any will do."""
_LAMBDA_PER_QUANTISER = 118
_LEAST_RATE_BPS, _MOST_BITS = 1000, 2**30
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
_X264_SLICE_SLACK = 4
"""x264 keeps a slice this many bytes under the size it is given."""
_ZONES = 32
_X264_MESSAGES = re.compile(rb"\0\0\x01\x06.*?(?=\0\0\x01)", re.DOTALL)
"""SEI units, in which x264 spends 600 bytes on its own name and settings."""


def check_encoder(settings: EncodedCodec, format: VideoFormat) -> None:
    """Refuse what this installation, or the standard, cannot code."""
    name, size = settings.kind, (format.width, format.height)
    if not _installed(settings):
        working = [kind().kind for kind in ENCODED_KINDS if _installed(kind())]
        raise CodecInputError(
            f"the installed PyAV lacks {settings.encoder}; install the PyAV wheel from "
            f"PyPI, or use {', '.join(['subband', *working])}"
        )
    if settings.sizes and size not in [NAMED_SIZES[known] for known in settings.sizes]:
        sizes = ", ".join("{} ({}x{})".format(s, *NAMED_SIZES[s]) for s in settings.sizes)
        raise CodecInputError(
            f"{name} cannot code {size[0]}x{size[1]}; set video.size to one of "
            f"{sizes}, or use mpeg2, mpeg4 or h264"
        )
    if format.chroma not in settings.chromas:
        raise CodecInputError(
            f"{name} cannot code {':'.join(format.chroma)} chroma; "
            "set video.pixel_format to yuv420p"
        )
    if isinstance(settings, H264Codec) and format.chroma != "444" and (size[0] % 2 or size[1] % 2):
        raise CodecInputError(
            f"h264 cannot code {size[0]}x{size[1]}, because its sides must be even; "
            f"set video.size to {size[0] + size[0] % 2}x{size[1] + size[1] % 2}"
        )
    _open(settings, format, settings.usual_quantiser, frames=1)


def _installed(settings: EncodedCodec) -> bool:
    return {settings.encoder, settings.decoder} <= av.codecs_available


def run_encoder(clip: Clip, settings: EncodedCodec, level: float) -> Iterator[CodedPicture]:
    """Code a clip. ``level`` is the quantiser, or under `cbr` the encoder's own rate in bit/s."""
    encoder = _open(settings, clip.format, level, len(clip))
    coded_format = VideoFormat(encoder.width, encoder.height, clip.format.fps, _chroma(clip.format))
    is_x264 = isinstance(settings, H264Codec)

    def packets() -> Iterator[av.Packet]:
        for number, frame in enumerate(clip):
            picture = picture_of(conform(frame, coded_format), f"yuv{coded_format.chroma}p")
            picture.pts = number
            if not is_x264 and not isinstance(settings.control, BufferedRate):
                # These standards have whole quantisers only: spread the fraction evenly in time.
                encoder.qmin = encoder.qmax = round(level + _dither(number))
            yield from encoder.encode(picture)
        yield from encoder.encode(None)

    try:
        for packet in packets():
            data = _X264_MESSAGES.sub(b"", bytes(packet)) if is_x264 else bytes(packet)
            type_code = bytes(packet.get_sidedata("quality_stats"))[4]
            yield CodedPicture(data, packet.pts, frame_type(type_code))
    except av.FFmpegError as error:
        raise _refusal(settings, clip.format, error) from None


def _dither(number: int) -> float:
    """From −0.5 to 0.5, evenly spread over any run of numbers."""
    return (0.5 + number * _GOLDEN_RATIO) % 1 - 0.5


def _dithering_zones(frames: int) -> str:
    """Shift the quantiser by under half a unit in each stretch of the clip.

    x264 rounds its quantisers. If all frames did so at the same CRF, the rate would jump by 5%.
    """
    length = -(-frames // _ZONES)
    return "/".join(
        f"{start},{start + length - 1},b={2 ** (_dither(zone) / CRF_PER_OCTAVE):.4f}"
        for zone, start in enumerate(range(0, frames, length))
    )


def _chroma(format: VideoFormat) -> Chroma:
    return "420" if format.chroma == "mono" else format.chroma


def _open(
    settings: EncodedCodec, format: VideoFormat, level: float, frames: int
) -> av.VideoCodecContext:
    encoder = cast(av.VideoCodecContext, av.CodecContext.create(settings.encoder, "w"))
    encoder.width, encoder.height = format.width, format.height
    encoder.pix_fmt = f"yuv{_chroma(format)}p"
    encoder.thread_count = 1
    encoder.gop_size = settings.gop or MAX_FRAMES
    encoder.max_b_frames = settings.b_frames if isinstance(settings, BidirectionalCodec) else 0
    if isinstance(settings, H264Codec):
        clock, options = (
            format.fps.limit_denominator(10_000),
            _x264_options(settings, level, frames),
        )
    else:
        clock, options = _MPEG_CLOCK, _mpeg_options(settings, level)
    if isinstance(settings.control, BufferedRate):
        rate = min(max(level * float(clock / format.fps), _LEAST_RATE_BPS), _MOST_BITS)
        buffer = min(rate / float(clock) * settings.control.buffer_frames, _MOST_BITS)
        options |= {"b": f"{rate:.0f}", "maxrate": f"{rate:.0f}", "bufsize": f"{buffer:.0f}"}
    encoder.framerate, encoder.time_base, encoder.options = clock, 1 / clock, options
    try:
        encoder.open()
    except av.FFmpegError as error:
        raise _refusal(settings, format, error) from None
    if encoder.options:
        unknown = ", ".join(encoder.options)
        raise CodecInputError(f"{settings.encoder} has no {unknown}; remove it from codec.options")
    return encoder


def _x264_options(settings: H264Codec, level: float, frames: int) -> dict[str, str]:
    given = {name: as_text(value) for name, value in settings.options.items()}
    own = {"cpu-independent": "1", "intra-refresh": as_text(settings.intra_refresh)}
    if settings.slice_bytes != "frame":
        own["slice-max-size"] = str(settings.slice_bytes + _X264_SLICE_SLACK)
    if isinstance(settings.control, MeanRate):
        own["zones"] = _dithering_zones(frames)
    own |= {name: value for name, value in given.items() if name not in X264_PRESETS}
    # Unlike x264-params, x264opts fails on a bad value and does not pass over it.
    options = {"tune": "psnr", "x264opts": ":".join(f"{name}={own[name]}" for name in own)}
    if not isinstance(settings.control, BufferedRate):
        options["crf"] = f"{level:.4f}"
    return options | {name: value for name, value in given.items() if name in X264_PRESETS}


def _mpeg_options(settings: EncodedCodec, level: float) -> dict[str, str]:
    options = {name: as_text(value) for name, value in settings.options.items()}
    options["flags"] = options.get("flags", "") + "+bitexact"
    options |= {"dct": "int", "idct": "simple", "qmin": "1"}
    options["strict"] = "experimental"  # or a GOP ends after 600 frames
    if not isinstance(settings.control, BufferedRate):
        options["lmin"] = options["lmax"] = str(round(level * _LAMBDA_PER_QUANTISER))
    if isinstance(settings.slice_bytes, int):
        # FFmpeg ends a slice at the first chance after this many bytes, so leave it room. H.263
        # has a chance only once a row: take every one, and put rows together afterwards.
        options["ps"] = "1" if settings.encoder == "h263" else str(settings.slice_bytes * 3 // 4)
    return options


def _refusal(settings: EncodedCodec, format: VideoFormat, error: av.FFmpegError) -> CodecInputError:
    remedy = "check the values in codec.options" if settings.options else "try video.size: cif"
    return CodecInputError(
        f"{settings.encoder} refuses these settings at {format.width}x{format.height} "
        f"({error.strerror}); {remedy}"
    )
