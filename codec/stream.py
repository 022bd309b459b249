"""What an encoder makes and a decoder takes, whatever the kind of codec."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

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
    packets: bool = field(default=False, kw_only=True)
    """Whether payloads travel in packets. One of the subband coder then holds several slices of
    `payload_bytes`."""
    stamp_bytes: int = field(default=0, kw_only=True)
    """In packets, so many bytes at the start of each payload stand for RTP's timestamp and
    sequence number. They go to the decoder, but are no part of the packet's payload."""
    has_ceiling: bool = field(default=False, kw_only=True)
    """Whether a rate ceiling may change the step, which every slice must then name."""


class FrameLog(NamedTuple):
    """What the subband encoder chose for each frame."""

    step: NDArray[np.float64]
    """Zero for a frame that was skipped."""
    vector_bits: NDArray[np.float64]
    intra: NDArray[np.bool_]

    @classmethod
    def empty(cls, frames: int) -> "FrameLog":
        return cls(np.zeros(frames), np.zeros(frames), np.zeros(frames, np.bool_))

    def note(self, number: int, step: float, vector_bits: float, intra: bool) -> None:
        self.step[number], self.vector_bits[number], self.intra[number] = step, vector_bits, intra

    def columns(self, fps: Fraction, first: int = 0) -> dict[str, float]:
        """The results' columns, over the frames from ``first`` on."""
        steps, vector_bits, intra = (values[first:] for values in self)
        vector_total = float(np.cumsum([0.0, *vector_bits])[-1])
        return {
            "step_mean": float(np.mean(steps[steps > 0])) if steps.any() else 0.0,
            "vector_kbps": vector_total * float(fps) / max(len(steps), 1) / 1000,
            "intra_frames": int(intra.sum()),
            "skipped_frames": int(np.sum(steps == 0)),
        }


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
    log: FrameLog | None = None

    def chosen_from(self, first: int) -> dict[str, float]:
        """`chosen`, without the frames before ``first``."""
        later = self.log.columns(self.setup.format.fps, first) if self.log else {}
        return {name: later.get(name, value) for name, value in self.chosen.items()}
