"""The ``codec:`` keys of the standard codecs."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from codec.mean_rate import MeanRate
from codec.settings import BitRate, CodecInputError, Settings
from codec.standard import options as passed
from codec.video import VideoSettings, source_path
from codec.video.clip import Chroma
from codec.video.settings import Source

MAX_PDU_BYTES = 65_535
"""What the length field of AAL5 can count."""
LEAST_BUFFER_FRAMES = 1.5


def _read_frame_types(value: object) -> object:
    if isinstance(value, str):
        value = [] if value.lower() == "none" else [c for c in value if c not in ", +"]
    return [str(kind).upper() for kind in value] if isinstance(value, list | tuple) else value


FrameTypes = Annotated[tuple[Literal["I", "P", "B"], ...], BeforeValidator(_read_frame_types)]


class FixedQuality(Settings):
    """One quality for the whole clip, at whatever rate it takes."""

    kind: Literal["quality"] = "quality"
    quantiser: float | None = Field(default=None, ge=1, le=63)
    """The rate factor (CRF): up to 51 for H.264 (26 unless given) and HEVC (28), and up to 63 for
    VP9 (32) and AV1 (35). For the others the quantiser scale, up to 31 (6). Fractions work."""


class BufferedRate(Settings):
    """The encoder's own rate control with a smoothing buffer, set to give a rate on the wire."""

    kind: Literal["cbr"] = "cbr"
    rate: BitRate
    """The mean rate of all cells, 53 bytes each, with padding and FEC. It is met within 2%."""
    buffer_frames: float = Field(default=5, ge=LEAST_BUFFER_FRAMES, le=250)
    """The size of the encoder's buffer, in frame periods at that rate."""


class StandardCodec(Settings):
    """How any standard bitstream is cut up and marked for the network."""

    kind: str
    slice_bytes: Annotated[int, Field(ge=32, le=MAX_PDU_BYTES)] | Literal["frame"] = 376
    """A PDU holds whole slices up to this size, and an encoder cuts its slices to fit where it
    can. 48n − 8 fills n cells. `frame` sends each frame as one PDU."""
    high_priority: FrameTypes = ("I",)
    """The frame types that travel with CLP=0, out of I, P and B."""
    protect_parameter_sets: bool = True
    """Hand the sequence headers to the decoder beforehand. If false they travel with their frames,
    and can be lost."""


class EncodedCodec(StandardCodec):
    """A codec for which FFmpeg makes the stream."""

    encoder: ClassVar[str]
    decoder: ClassVar[str]
    sizes: ClassVar[tuple[str, ...]] = ()
    """The only picture sizes that the standard has, if it lists them."""
    chromas: ClassVar[tuple[Chroma, ...]] = ("mono", "420")
    even_sides: ClassVar[bool] = False
    least_size: ClassVar[tuple[int, int]] = (1, 1)
    coarsest: ClassVar[int] = 31
    usual_quantiser: ClassVar[int] = 6
    units_per_octave: ClassVar[int | None] = None
    """How many units of the quantiser double the step. None if the two are in proportion."""
    shows_damage: ClassVar[bool] = True
    follows_ceiling: ClassVar[bool] = False
    allowed_options: ClassVar[frozenset[str]] = passed.MPEG

    control: Annotated[FixedQuality | MeanRate | BufferedRate, Field(discriminator="kind")] = (
        FixedQuality()
    )
    """What the encoder holds constant."""
    gop: int | None = Field(default=15, ge=1, le=100_000)
    """The most frames from one intra frame to the next, or the period of `intra_refresh`.
    `null` asks for no periodic intra frame."""
    options: passed.Options = Field(default_factory=dict)
    """Further encoder options, such as `{trellis: 1}`. Those that tune the coding pass; any that
    could name a file does not."""

    @field_validator("options")
    @classmethod
    def _only_coding_options(cls, options: passed.Options) -> passed.Options:
        passed.check_options(options, cls.allowed_options)
        return options

    @model_validator(mode="after")
    def _quantiser_in_range(self) -> Self:
        if isinstance(self.control, FixedQuality) and (self.control.quantiser or 0) > self.coarsest:
            raise ValueError(f"this codec's control.quantiser ends at {self.coarsest}; use less")
        return self

    def for_live_call(self) -> Self:
        """The settings with which no frame waits for a later one."""
        return self

    def __hash__(self) -> int:
        return hash((type(self), self.control, self.gop, frozenset(self.options.items())))


class BidirectionalCodec(EncodedCodec):
    """A codec that has B frames."""

    b_frames: int = Field(default=0, ge=0, le=16)
    """The most B frames in a row. Frames are sent in coding order, one in each period."""

    def for_live_call(self) -> Self:
        return self.model_copy(update={"b_frames": 0})


class H261Codec(EncodedCodec):
    """H.261, the videoconferencing standard of 1990. Its slices are its groups of blocks."""

    encoder = decoder = "h261"
    sizes = ("qcif", "cif")
    kind: Literal["h261"] = "h261"


class H263Codec(EncodedCodec):
    """Baseline H.263. Its slices are its groups of blocks."""

    encoder = decoder = "h263"
    sizes = ("sqcif", "qcif", "cif", "4cif", "16cif")
    kind: Literal["h263"] = "h263"


class Mpeg2Codec(BidirectionalCodec):
    """MPEG-2 video."""

    encoder = decoder = "mpeg2video"
    chromas = ("mono", "420", "422")
    kind: Literal["mpeg2"] = "mpeg2"


class Mpeg4Codec(BidirectionalCodec):
    """MPEG-4 part 2. Its slices are its video packets."""

    encoder = decoder = "mpeg4"
    kind: Literal["mpeg4"] = "mpeg4"


class H264Codec(BidirectionalCodec):
    """H.264 from x264, with preset medium and tuned for PSNR unless `options` say otherwise."""

    encoder, decoder = "libx264", "h264"
    chromas = ("mono", "420", "422", "444")
    coarsest, usual_quantiser, units_per_octave = 51, 26, 6
    even_sides = follows_ceiling = True
    allowed_options = passed.X264
    kind: Literal["h264"] = "h264"
    intra_refresh: bool = False
    """Sweep a column of intra blocks across the picture every `gop` frames, in place of intra
    frames."""

    @model_validator(mode="after")
    def _refresh_has_a_period(self) -> Self:
        if self.intra_refresh and (self.gop or 0) < 2:
            raise ValueError("intra_refresh takes its period from gop; set gop to 2 or more")
        return self


class HevcCodec(BidirectionalCodec):
    """HEVC from x265, with preset medium and tuned for PSNR. A picture is one slice."""

    encoder, decoder = "libx265", "hevc"
    chromas = ("mono", "420", "422", "444")
    coarsest, usual_quantiser, units_per_octave = 51, 28, 6
    even_sides = True
    least_size = (64, 16)  # x265 writes past its buffers for some narrower pictures
    shows_damage = False  # FFmpeg would predict from grey, which is far worse than a freeze
    allowed_options = passed.X265
    kind: Literal["hevc"] = "hevc"


class Vp9Codec(EncodedCodec):
    """VP9 from libvpx, in its error-resilient mode and without look-ahead."""

    encoder, decoder = "libvpx-vp9", "vp9"
    chromas = ("mono", "420", "422", "444")
    coarsest, usual_quantiser, units_per_octave = 63, 32, 12
    allowed_options = passed.VPX
    kind: Literal["vp9"] = "vp9"
    temporal_layers: int = Field(default=1, ge=1, le=3)
    """With 2 or 3, every second or fourth frame is the base layer, which decodes alone and has
    CLP=0. The frames between are enhancement, with CLP=1, and `high_priority` plays no part."""


class Av1Codec(EncodedCodec):
    """AV1 from SVT-AV1, with preset 8 and the low-delay structure."""

    encoder, decoder = "libsvtav1", "libdav1d"
    coarsest, usual_quantiser, units_per_octave = 63, 35, 14
    even_sides = True
    allowed_options = passed.SVT_AV1
    kind: Literal["av1"] = "av1"


ENCODED_KINDS = (
    H261Codec, H263Codec, Mpeg2Codec, Mpeg4Codec, H264Codec, HevcCodec, Vp9Codec, Av1Codec,
)  # fmt: skip


class StreamCodec(StandardCodec):
    """An existing stream, sent as it is. `video` is its original, or else its own decoding."""

    kind: Literal["stream"] = "stream"
    file: Source
    """An MP4, MKV or other container, an elementary stream, or `sample:carphone`."""

    @property
    def path(self) -> Path:
        if (path := source_path(VideoSettings(source=self.file))) is None:
            raise CodecInputError(f"{self.file} is no coded stream; name a file in codec.file")
        return path
