"""Coded pictures, and all that a decoder must be told before the first."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from codec.stream import Setup
from codec.video.orientation import Orientation


@dataclass(frozen=True)
class CodedPicture:
    """One packet of an encoder or a container."""

    data: bytes
    frame: int | None
    """Its place on the screen, or None if it is never shown."""
    type: str = "P"
    temporal_layer: int | None = None
    """From 0, the base, in a stream that has such layers."""
    odd_round: bool = False
    """It changes each time that a looped stream starts again."""
    again_after: int = 0
    """If the decoder gives it a second time, how many frames later."""


def frame_type(picture_type: int) -> str:
    """I, P or B for one of FFmpeg's picture types. Sprites and switching pictures count as P."""
    return {1: "I", 3: "B"}.get(picture_type, "P")


@dataclass(frozen=True)
class ContainerHeader:
    """What a container tells a decoder, and the coded pictures do not."""

    size: tuple[int, int]
    pixel_format: str | None
    codec_tag: str
    """Some encoders are known by this alone, and need an inverse transform of their own."""
    bits_per_sample: int
    reorder_depth: int
    """How many pictures to hold back, where the stream does not say."""
    palette: bytes
    orientation: Orientation


@dataclass(frozen=True)
class StandardSetup(Setup):
    """A set-up with what FFmpeg's decoder must be told."""

    decoder: str = ""
    reorders: bool = False
    """Whether the decoder may give a picture later than it got it."""
    shows_damage: bool = True
    """Whether a picture is shown although one that it is predicted from is missing."""
    level: float = 0.0
    """The encoder's quantiser, or under `cbr` its own rate in bit/s."""
    header: ContainerHeader | None = None
    """That of a ready-made stream."""
    shown_again: Mapping[int, int] = field(default_factory=dict)
    """The frames that the decoder gives twice, as in a capture that starts without its headers."""
    to_full_range: bool | None = None
    """Where a stream's range is not its original's: whether its levels are widened or narrowed."""

    @property
    def orientation(self) -> Orientation:
        return self.header.orientation if self.header else Orientation()
