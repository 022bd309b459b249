"""What an encoder makes and a decoder takes, whatever the kind of codec."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec.video.clip import VideoFormat

BASE, ENHANCEMENT = 0, 1


@dataclass(frozen=True)
class Payloads:
    """Byte strings: payload i is ``data[offsets[i]:offsets[i + 1]]``."""

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]

    @classmethod
    def from_bytes(cls, payloads: Sequence[bytes]) -> "Payloads":
        offsets = np.cumsum([0, *map(len, payloads)], dtype=np.int64)
        return cls(np.frombuffer(bytearray().join(payloads), np.uint8), offsets)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)

    def select(self, kept: NDArray[np.bool_]) -> "Payloads":
        """The payloads for which ``kept`` is true."""
        offsets = np.concatenate(([0], np.cumsum(self.sizes[kept])))
        return Payloads(self.data[np.repeat(kept, self.sizes)], offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[bytes]:
        for start, end in zip(self.offsets[:-1], self.offsets[1:], strict=True):
            yield self.data[start:end].tobytes()


def _bare_cells(sizes: NDArray[np.int64], layers: NDArray[np.uint8]) -> float:
    return 53.0 * float(np.sum(-(-sizes // 48)))


@dataclass(frozen=True)
class Packing:
    """All that an encoder is told about whatever will carry its payloads."""

    payload_bytes: int = 48
    """The size that the subband coder fills."""
    wire_bytes: Callable[[NDArray[np.int64], NDArray[np.uint8]], float] = _bare_cells
    """What payloads of these sizes and layers cost on the wire, for the rate controls."""
    packets: bool = False
    """Whether each payload fills a packet of its own size, up to `payload_bytes`, and not cells."""


@dataclass(frozen=True)
class Setup:
    """The parameters that both ends agree on before the first payload."""

    settings: Any
    """The codec's settings, with every automatic choice made."""
    format: VideoFormat
    frames: int
    payload_bytes: int = 48
    parameter_sets: bytes = b""
    """What a standard codec sends out of band."""


@dataclass(frozen=True)
class CodedClip:
    """Payloads in sending order, and what the sender knows about them."""

    setup: Setup
    payloads: Payloads
    frame: NDArray[np.int32]
    """The frame period in which each payload is sent. It never decreases."""
    layer: NDArray[np.uint8]
    """`BASE` or `ENHANCEMENT`, for each payload."""
    mse: NDArray[np.float64]
    """The luma error of each frame when nothing is lost."""
    frame_types: str = ""
    """I, P or B for each frame period, from a standard codec."""
    chosen: Mapping[str, float] = field(default_factory=dict)
    """What the encoder settled on by itself, as columns for the results."""
    captured: NDArray[np.int32] | None = None
    """The frame that each payload belongs to, where a smoothing buffer can send it later."""
