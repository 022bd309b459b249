"""One of FFmpeg's encoders: frames in, coded pictures out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import cast

import av
from av.video.frame import PictureType

from codec.settings import CodecInputError
from codec.standard.encoding.libraries import Vpx, library_for
from codec.standard.pictures import CodedPicture, StandardSetup, frame_type
from codec.standard.settings import EncodedCodec
from codec.steps import LiveCall
from codec.video.clip import Frame, VideoFormat
from codec.video.ffmpeg import picture_of
from codec.video.samples import conform


def setup_for(
    settings: EncodedCodec, format: VideoFormat, frames: int, level: float
) -> StandardSetup:
    """``level`` is the quantiser, or under `cbr` the encoder's own rate in bit/s."""
    return StandardSetup(
        settings,
        format,
        frames,
        decoder=settings.decoder,
        reorders=getattr(settings, "b_frames", 0) > 0,
        shows_damage=settings.shows_damage,
        level=level,
    )


class PictureCoder:
    """Raises `CodecInputError` if FFmpeg refuses the set-up or a frame."""

    def __init__(self, setup: StandardSetup, live: LiveCall | None = None) -> None:
        self._settings: EncodedCodec = setup.settings
        chroma = "420" if setup.format.chroma == "mono" else setup.format.chroma
        self._format = replace(setup.format, chroma=chroma)
        self.library = library_for(setup, live)
        self.context = self._open()
        self._frames, self._since_key = 0, 0

    @property
    def key_is_due(self) -> bool:
        """Whether the next frame is sure to be a key frame, in a live call."""
        is_periodic = self._settings.gop and not getattr(self._settings, "intra_refresh", False)
        return not self._frames or bool(is_periodic and self._since_key == self._settings.gop)

    def code(self, frame: Frame, key: bool = False, offset: float = 0.0) -> list[CodedPicture]:
        """Take the next frame, to be coded ``offset`` octaves more coarsely than the others."""
        picture = picture_of(conform(frame, self._format), f"yuv{self._format.chroma}p")
        picture.pts = self._frames
        if key or (isinstance(self.library, Vpx) and self.key_is_due):
            picture.pict_type = PictureType.I
        self._frames += 1
        with self._refusals():
            return self._pictures(self.library.prepare(self.context, picture, offset))

    def skip(self) -> None:
        """Let a frame period pass."""
        self._frames += 1

    def flush(self) -> list[CodedPicture]:
        with self._refusals():
            return self._pictures(None)

    def _pictures(self, picture: av.VideoFrame | None) -> list[CodedPicture]:
        pictures = []
        for packet in self.context.encode(picture):
            type = frame_type(bytes(packet.get_sidedata("quality_stats"))[4])
            self._since_key *= type != "I"
            data, layer = self.library.trimmed(bytes(packet)), self._since_key
            pictures.append(
                CodedPicture(data, packet.pts, type, self.library.temporal_layer(layer))
            )
            self._since_key += 1
        return pictures

    def _open(self) -> av.VideoCodecContext:
        name = self._settings.encoder
        encoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "w"))
        encoder.width, encoder.height = self._format.width, self._format.height
        encoder.pix_fmt = f"yuv{self._format.chroma}p"
        encoder.thread_count = 1
        encoder.gop_size = self.library.gop
        encoder.max_b_frames = getattr(self._settings, "b_frames", 0)
        encoder.framerate, encoder.time_base = self.library.clock, 1 / self.library.clock
        encoder.options = self.library.options()
        with self._refusals():
            encoder.open()
        if encoder.options:
            unknown = ", ".join(encoder.options)
            raise CodecInputError(f"{name} has no {unknown}; remove it from codec.options")
        return encoder

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            settings, format = self._settings, self._format
            remedy = (
                "check the values in codec.options" if settings.options else "try video.size: cif"
            )
            raise CodecInputError(
                f"{settings.encoder} refuses these settings at {format.width}x{format.height} "
                f"({error.strerror}); {remedy}"
            ) from None
