"""What an encoder cannot do, and what it would cost a real call."""

from dataclasses import replace

import av

from codec.mean_rate import MeanRate
from codec.settings import CodecInputError
from codec.standard.encoding.picture_coder import PictureCoder, setup_for
from codec.standard.settings import ENCODED_KINDS, BufferedRate, EncodedCodec
from codec.steps import LiveCall
from codec.video.clip import VideoFormat
from codec.video.samples import conform
from codec.video.settings import NAMED_SIZES

_TRIAL_RATE_BPS = 1e6
_LONGEST_LOOK_AHEAD = 300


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
    if settings.even_sides and format.chroma != "444" and (size[0] % 2 or size[1] % 2):
        raise CodecInputError(
            f"{name} cannot code {size[0]}x{size[1]}, because its sides must be even; "
            f"set video.size to {size[0] + size[0] % 2}x{size[1] + size[1] % 2}"
        )
    if size[0] < settings.least_size[0] or size[1] < settings.least_size[1]:
        raise CodecInputError(
            f"{name} cannot code {size[0]}x{size[1]}; set video.size to at least {{}}x{{}}".format(
                *settings.least_size
            )
        )
    _check_options(settings, format)


def _installed(settings: EncodedCodec) -> bool:
    return {settings.encoder, settings.decoder} <= av.codecs_available


def _trial_coder(
    settings: EncodedCodec, format: VideoFormat, live: LiveCall | None
) -> PictureCoder:
    is_cbr = isinstance(settings.control, BufferedRate)
    level = _TRIAL_RATE_BPS if is_cbr else settings.usual_quantiser
    return PictureCoder(setup_for(settings, format, 1, level), live)


def _check_options(settings: EncodedCodec, format: VideoFormat) -> None:
    """FFmpeg passes over a bad value for x265 or SVT-AV1, and says so only in its log."""
    level = av.logging.get_level()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as log:
            _trial_coder(settings, format, None).flush()
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(True)
    for name, value in settings.options.items():
        if any(f" {name}: " in text or f"option: {name}" in text for *_, text in log):
            raise CodecInputError(
                f"{settings.encoder} refuses {name}: {value}; check the values in codec.options"
            )


def delay_frames(settings: EncodedCodec, format: VideoFormat) -> tuple[int, int]:
    """The frame periods for which the encoder, and then the decoder, holds a picture back."""
    small = replace(format, width=176, height=144)
    coder, grey = _trial_coder(settings, small, None), conform((), small)
    held = next((count for count in range(_LONGEST_LOOK_AHEAD) if coder.code(grey)), 0)
    coder.flush()
    if not getattr(settings, "b_frames", 0):
        # Without B frames FFmpeg's MPEG-2 encoder holds a frame for no reason of the standard's.
        return 0 if settings.kind == "mpeg2" else held, 0
    return held, coder.context.reorder_depth


def live_notes(settings: EncodedCodec, format: VideoFormat, live: LiveCall) -> list[str]:
    """How feedback changes what the keys ask for."""
    notes = []
    if getattr(settings, "b_frames", 0):
        notes.append(f"With feedback, {settings.kind} runs without B frames and look-ahead.")
    if isinstance(settings.control, BufferedRate):
        pays = settings.follows_ceiling
    else:
        library = _trial_coder(settings.for_live_call(), format, live).library
        pays = library.has_offset or not isinstance(settings.control, MeanRate)
    if not pays:
        notes.append(
            f"{settings.kind} cannot change its `{settings.control.kind}` during a call, so "
            "retransmissions and repairs can take it above that rate."
        )
    return notes
