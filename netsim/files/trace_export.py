"""Frame sizes written for other simulators: EvalVid for ns-3, ASU verbose for OMNeT++."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

EVALVID_PACKET_BYTES = 1024


def write_evalvid_trace(
    path: Path, frame_bytes: ArrayLike, fps: Fraction, frame_types: str = ""
) -> None:
    """Write a sender trace: frame from 1, type, bytes, packets and seconds."""
    lines = (
        f"{n + 1}\t{kind}\t{size}\t{-(-size // EVALVID_PACKET_BYTES)}\t{float(n / fps):.6f}\n"
        for n, kind, size in _frames(frame_bytes, frame_types)
    )
    path.write_bytes("".join(lines).encode())


def write_asu_trace(
    path: Path,
    frame_bytes: ArrayLike,
    fps: Fraction,
    psnr_db: ArrayLike,
    frame_types: str = "",
    order: Sequence[int] = (),
) -> None:
    """Write a verbose trace: frame from 0, milliseconds, type, bits and three PSNRs.

    The lines, like the sizes and types, are in coding order. ``order`` gives each line's place in
    the display order, which is that of ``psnr_db`` and of the first two columns. Readers expect
    the columns of chroma PSNR, so those are there, as 0.
    """
    psnr, lines = np.asarray(psnr_db), []
    for n, kind, size in _frames(frame_bytes, frame_types):
        shown = order[n] if order else n
        place = f"{shown}\t{float(1000 * shown / fps):.5f}"
        lines.append(f"{place}\t{kind}\t{8 * size}\t{psnr[shown]:.3f}\t0.000\t0.000\n")
    header = "# Frame\tTime [ms]\tType\tSize [Bit]\tPSNR-Y [dB]\tPSNR-U [dB]\tPSNR-V [dB]\n"
    path.write_bytes((header + "".join(lines)).encode())


def _frames(frame_bytes: ArrayLike, frame_types: str) -> Iterator[tuple[int, str, int]]:
    """Without types, the first frame is I and the rest are P."""
    for n, size in enumerate(np.asarray(frame_bytes, np.int64).tolist()):
        yield n, frame_types[n] if frame_types else "P" if n else "I", size
