"""A clip: a known number of 8-bit frames that can be walked again and again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Frame = tuple[NDArray[np.uint8], ...]
"""The planes of one picture: luma alone, or Y, Cb and Cr."""

Chroma = Literal["mono", "420", "422", "444"]
LoopKind = Literal["mirror", "repeat"]


@dataclass(frozen=True)
class Loop:
    """How a clip is made longer than its source."""

    kind: LoopKind
    frames: int
    """The length of the source, which is played again and again."""


@dataclass(frozen=True)
class VideoFormat:
    """The size, frame rate and chroma sampling of a clip."""

    width: int
    height: int
    fps: Fraction
    chroma: Chroma = "420"
    full_range: bool = field(default=False, compare=False, repr=False)
    """Whether the source says that black is 0 and white 255, and not 16 and 235."""
    loop: Loop | None = field(default=None, compare=False, repr=False)
    """A ready-made stream must start again wherever its original does."""

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane. Chroma rounds up."""
        luma = (self.height, self.width)
        if self.chroma == "mono":
            return (luma,)
        rows = (self.height + 1) // 2 if self.chroma == "420" else self.height
        columns = self.width if self.chroma == "444" else (self.width + 1) // 2
        return (luma, (rows, columns), (rows, columns))

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.plane_shapes)


@dataclass(frozen=True)
class Clip:
    """Frames are made as they are asked for, so a long clip takes no more memory than a short."""

    format: VideoFormat
    length: int
    frames: Callable[[], Iterator[Frame]]
    """Starts a new walk. A frame stays valid after the walk moves on."""
    notes: tuple[str, ...] = ()
    """Each conversion made on the way in, as a sentence for the report."""

    @classmethod
    def from_frames(cls, format: VideoFormat, frames: Sequence[Frame]) -> "Clip":
        """Wrap frames that are already in memory."""
        return cls(format, len(frames), frames.__iter__)

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __len__(self) -> int:
        return self.length
