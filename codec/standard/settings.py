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
CRF_PER_OCTAVE = 6
"""H.264's step doubles with every six units of its quantiser."""


def _read_frame_types(value: object) -> object:
    if isinstance(value, str):
        value = [] if value.lower() == "none" else [c for c in value if c not in ", +"]
    return [str(kind).upper() for kind in value] if isinstance(value, list | tuple) else value


FrameTypes = Annotated[tuple[Literal["I", "P", "B"], ...], BeforeValidator(_read_frame_types)]


class FixedQuality(Settings):
    """One quality for the whole clip, at whatever rate it takes."""

    kind: Literal["quality"] = "quality"
    quantiser: float | None = Field(default=None, ge=1, le=51)
    """For H.264 the rate factor (CRF), 1 to 51 and 26 unless given. For the others the quantiser
    scale, 1 to 31 and 6 unless given; a fraction mixes its two neighbours over the frames."""


class BufferedRate(Settings):
    """The encoder's own rate control with a smoothing buffer, set to give a rate on the wire."""

    kind: Literal["cbr"] = "cbr"
    rate: BitRate
    """The mean rate of all cells, 53 bytes each, with padding and FEC. It is met within 2%."""
    buffer_frames: float = Field(default=5, ge=1.5, le=250)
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
    coarsest: ClassVar[int] = 31
    usual_quantiser: ClassVar[int] = 6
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

    def __hash__(self) -> int:
        return hash((type(self), self.control, self.gop, frozenset(self.options.items())))


class BidirectionalCodec(EncodedCodec):
    """A codec that has B frames."""

    b_frames: int = Field(default=0, ge=0, le=16)
    """The most B frames in a row. Frames are sent in coding order, one in each period."""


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
    coarsest, usual_quantiser = 51, 26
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


ENCODED_KINDS = (H261Codec, H263Codec, Mpeg2Codec, Mpeg4Codec, H264Codec)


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
