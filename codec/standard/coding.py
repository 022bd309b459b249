"""Checking, encoding and decoding with a standard codec. FFmpeg is loaded on first use."""

from fractions import Fraction
from typing import cast

from codec.standard.pictures import StandardSetup
from codec.standard.settings import EncodedCodec, FixedQuality, StandardCodec, StreamCodec
from codec.steps import Decoder, Encoder, LiveCall, encode_all
from codec.stream import CodedClip, Packing, Payloads, Setup
from codec.video.clip import Clip, VideoFormat


def check(settings: StandardCodec, format: VideoFormat, frames: int | None = None) -> None:
    """Refuse, with what would work, settings that cannot code video of this format."""
    from codec.standard.encoding.checks import check_encoder
    from codec.standard.ready_made.original import open_for

    if isinstance(settings, StreamCodec):
        open_for(settings, format, frames or 1)
    else:
        check_encoder(cast(EncodedCodec, settings), format)


def coding_notes(settings: StandardCodec, clip: Clip, live: LiveCall | None = None) -> list[str]:
    """What the reader of the results must know. Refuses a stream that is not of this clip."""
    from codec.standard.encoding.checks import delay_frames, live_notes
    from codec.standard.ready_made.encoder import try_stream
    from codec.standard.ready_made.original import open_for, pair
    from codec.standard.ready_made.pictures import reordering_delay

    if isinstance(settings, StreamCodec):
        file = open_for(settings, clip.format, len(clip))
        periods = try_stream(file, settings)
        has_b = any(picture.type == "B" for period in periods for picture in period)
        delay = reordering_delay(periods) * has_b
        cause = "The stream's B frames"
        return [*pair(file, clip).notes, *_delay_notes(cause, delay, clip.format.fps)]
    encoded = cast(EncodedCodec, settings)
    if live:
        return live_notes(encoded, clip.format, live)
    b_frames = getattr(settings, "b_frames", 0)
    held, reordered = delay_frames(encoded, clip.format)
    causes = ["B frames"] * bool(b_frames) + ["look-ahead"] * (held > b_frames)
    cause = f"The {' and '.join(causes)} of {settings.kind}"
    return _delay_notes(cause, held + reordered, clip.format.fps)


def _delay_notes(cause: str, frames: int, fps: Fraction) -> list[str]:
    count = "1 frame" if frames == 1 else f"{frames} frames"
    note = (
        f"{cause} would add {float(1000 * frames / fps):.0f} ms ({count}) to the delay of a real "
        "call; play-out does not count that."
    )
    return [note] * bool(frames)


def make_encoder(
    clip: Clip,
    settings: StandardCodec,
    packing: Packing,
    live: LiveCall | None = None,
    rehearsal: CodedClip | None = None,
) -> Encoder:
    """An encoder that waits for the clip's first frame."""
    from codec.standard.encoding.encoder import make_standard_encoder
    from codec.standard.ready_made.encoder import StreamEncoder

    if isinstance(settings, StreamCodec):
        return StreamEncoder(clip, settings, packing)
    check(settings, clip.format)
    return make_standard_encoder(clip, cast(EncodedCodec, settings), packing, live, rehearsal)


def make_decoder(setup: Setup) -> Decoder:
    """A decoder that waits for the first frame's payloads, and needs them in sending order."""
    from codec.standard.decoder import StandardDecoder

    return StandardDecoder(cast(StandardSetup, setup))


def encode(
    clip: Clip, settings: StandardCodec, packing: Packing, live: LiveCall | None = None
) -> CodedClip:
    """Code a clip, or take its ready-made stream, and cut the result into payloads."""
    from codec.standard.decoder import with_errors
    from codec.standard.encoding.encoder import code_at_rate

    if isinstance(settings, EncodedCodec) and not isinstance(settings.control, FixedQuality):
        check(settings, clip.format)
        return with_errors(code_at_rate(clip, settings, packing, live), clip)
    return encode_all(make_encoder(clip, settings, packing, live), clip)


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode any subset of the payloads, with FFmpeg's concealment, to ``setup.frames`` frames."""
    from codec.standard.decoder import decode_all

    agreed = cast(StandardSetup, setup)
    return Clip(setup.format, setup.frames, lambda: decode_all(agreed, payloads))


def undecoded_frames(setup: Setup, payloads: Payloads) -> list[int]:
    """The frames that only repeat the last picture, whatever arrived of them."""
    from codec.standard.decoder import repeated_frames

    return repeated_frames(cast(StandardSetup, setup), payloads)
