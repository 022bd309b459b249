"""One way in for every kind of codec."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from codec import standard
from codec.settings import CodecInputError
from codec.standard.coding import coding_notes
from codec.steps import Decoder, Encoder, LiveCall
from codec.stream import CodedClip, Packing, Payloads, Setup
from codec.subband.settings import SubbandCodec
from codec.video.clip import Clip, VideoFormat
from codec.video.reduction import reduce_clip

_BARE_CELLS = Packing()


def _subband_unless_told(keys: object) -> object:
    return {"kind": "subband", **keys} if isinstance(keys, Mapping) else keys


CodecSettings = Annotated[
    SubbandCodec
    | standard.H261Codec
    | standard.H263Codec
    | standard.Mpeg2Codec
    | standard.Mpeg4Codec
    | standard.H264Codec
    | standard.HevcCodec
    | standard.Vp9Codec
    | standard.Av1Codec
    | standard.StreamCodec,
    Field(discriminator="kind"),
    BeforeValidator(_subband_unless_told),
]


def _coder(settings: CodecSettings) -> ModuleType:
    """The module with this kind's functions. Ours waits, since it loads many kernels."""
    return import_module("codec.subband.coding") if settings.kind == "subband" else standard


def check(settings: CodecSettings, format: VideoFormat, frames: int | None = None) -> None:
    """Raise `CodecInputError`, before any work, if these settings cannot code this format."""
    _coder(settings).check(settings, format, frames)


def check_live(settings: CodecSettings, live: LiveCall) -> None:
    """Raise `CodecInputError` if this kind of codec cannot act on such feedback."""
    if live.track and settings.kind != "subband":
        raise CodecInputError(
            f"feedback.repair: `track` rebuilds the decoder's picture inside the encoder, which "
            f"only the subband coder can do, not `kind: {settings.kind}`. Use `retransmit: true`"
            + ("" if settings.kind == "stream" else " or `repair: keyframe`")
        )
    if settings.kind == "stream" and (live.key_frames or live.most_rate_bps):
        key, wish = ("repair", "make a key frame") if live.key_frames else ("rate", "slow down")
        raise CodecInputError(
            f"feedback.{key}: a ready-made stream is already coded, so it cannot {wish}. "
            f"Leave `{key}` out, or code the clip with another `codec.kind`"
        )
    if live.most_rate_bps and not getattr(settings, "follows_ceiling", True):
        raise CodecInputError(
            f"feedback.rate: FFmpeg cannot change the rate of `kind: {settings.kind}` during a "
            "call, so it cannot follow the network. Use `kind: h264` or `subband`, or leave `rate` "
            "out"
        )


def notes(settings: CodecSettings, clip: Clip, live: LiveCall | None = None) -> list[str]:
    """What the reader of the results must know of a coding that `check` has passed.

    Raises `CodecInputError` if the pictures show that a ready-made stream is not of this clip.
    """
    return [] if isinstance(settings, SubbandCodec) else coding_notes(settings, clip, live)


def make_encoder(
    clip: Clip,
    settings: CodecSettings,
    packing: Packing = _BARE_CELLS,
    live: LiveCall | None = None,
    rehearsal: CodedClip | None = None,
) -> Encoder:
    """An encoder that waits for the clip's first frame.

    Some settings, such as `mean_rate`, are settled by coding the clip beforehand. Calls can share
    that work: ``rehearsal`` is what `encode` gave for the same four arguments.
    """
    if live:
        check_live(settings, live)
    return _coder(settings).make_encoder(clip, settings, packing, live, rehearsal)


def make_decoder(setup: Setup) -> Decoder:
    """A decoder that waits for the first frame's payloads."""
    return _coder(setup.settings).make_decoder(setup)


def encode(
    clip: Clip,
    settings: CodecSettings,
    packing: Packing = _BARE_CELLS,
    live: LiveCall | None = None,
) -> CodedClip:
    """Code a clip into prioritised payloads. With ``live``, as a call that gets no feedback."""
    if live:
        check_live(settings, live)
        return _coder(settings).encode(clip, settings, packing, live)
    return _coder(settings).encode(clip, settings, packing)


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode any subset of a clip's payloads, lazily, to as many frames as went in."""
    return _coder(setup.settings).decode(setup, payloads)


def lost_map(
    setup: Setup, sent: Payloads, arrived: Payloads, first: int = 0
) -> Iterator[NDArray[np.uint8]]:
    """For each pixel of each frame from ``first`` on: 2 where base data was lost, 1 where only
    enhancement was, and else 0."""
    coder = _coder(setup.settings)
    if isinstance(setup.settings, SubbandCodec):
        return coder.lost_map(setup, sent, arrived, first)
    return islice(coder.lost_map(setup, sent, arrived), first, None)


def as_shown(settings: CodecSettings, clip: Clip) -> Clip:
    """The clip that a decoding is measured against: the source, at the size that is decoded."""
    if isinstance(settings, SubbandCodec) and settings.halvings():
        return reduce_clip(clip, settings, settings.halvings())
    return clip
