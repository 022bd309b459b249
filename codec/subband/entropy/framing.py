"""Payloads that decode alone.

A frame is a list of sections, and a section a run of positions. A payload's header names the
frame, its step, and the section and position at which the payload starts. It then runs on, from
one section into the next, until it is full.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.entropy.arithmetic import (
    CODER,
    ONE,
    code_bit,
    code_signed,
    code_uniform,
    finish,
    restart,
)

HEADER = np.dtype(
    [(name, np.int64) for name in ("frame", "intra", "quantiser_offset", "section", "start")]
)
_PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "frames",  # in the clip
            "step_varies",  # whether the step changes from frame to frame
            "frame",
            "intra",
            "quantiser_offset",
            "section",  # the one being coded
            "position",  # where the present run began
            "headed",  # whether it began with a header
            "opened",  # payloads so far
            "count",  # payloads that there are, or that there is room for
            "runs",
            "overrun",  # whether a writer needed more room
        )
    ]
)
MOST_QUANTISER_OFFSET = 255
_CHANCE_OF_INTER, _CHANCE_OF_LATER, _OFFSET_ORDER = ONE * 63 // 64, ONE * 7 // 8, 4


class Bitstream(NamedTuple):
    """One frame's payloads, being written or read."""

    coder: NDArray[Any]
    """One `CODER` record."""
    progress: NDArray[Any]
    sections: NDArray[np.int64]
    """How many a predicted frame has, and how many an intra frame."""
    lengths: NDArray[np.int64]
    """The positions in each section of either kind of frame."""
    payloads: NDArray[np.uint8]
    """One payload a row, in the order of their headers."""
    headers: NDArray[Any]
    runs: NDArray[np.int64]
    """Section, start and stop of each run of positions that has been coded."""


def new_bitstream(
    lengths: list[list[int]], frames: int, payload_bytes: int, *, step_varies: bool
) -> Bitstream:
    """A bitstream, as yet empty, for the sections of predicted frames and of intra frames."""
    coder, progress = np.zeros(1, CODER), np.zeros(1, _PROGRESS)
    coder["size"] = payload_bytes
    progress["frames"], progress["step_varies"] = frames, step_varies
    sections = np.array([len(row) for row in lengths])
    table = np.array([row + [0] * (sections.max() - len(row)) for row in lengths])
    payloads, runs = np.empty((0, payload_bytes), np.uint8), np.empty((0, 3), np.int64)
    return Bitstream(coder, progress, sections, table, payloads, np.empty(0, HEADER), runs)


def for_writing(bitstream: Bitstream, frame: int, intra: bool, offset: int, room: int) -> Bitstream:
    """An empty bitstream with room for so many payloads of one frame."""
    payloads = np.empty((room, bitstream.payloads.shape[1]), np.uint8)
    headers = np.zeros(room, HEADER)
    headers[0] = frame, intra, offset, 0, 0
    return _for_frame(bitstream, payloads, headers, writing=True)


def for_reading(
    bitstream: Bitstream, payloads: NDArray[np.uint8], headers: NDArray[Any]
) -> Bitstream:
    """A bitstream that holds what arrived of one frame: at least one payload."""
    return _for_frame(bitstream, payloads, headers, writing=False)


def _for_frame(
    bitstream: Bitstream, payloads: NDArray[np.uint8], headers: NDArray[Any], *, writing: bool
) -> Bitstream:
    runs = np.empty((len(payloads) + bitstream.lengths.shape[1], 3), np.int64)
    bitstream = bitstream._replace(payloads=payloads, headers=headers, runs=runs)
    _rewind(bitstream, writing)
    return bitstream


@inner()
def _rewind(bitstream: Bitstream, writing: bool) -> None:
    coder, progress, header = bitstream.coder[0], bitstream.progress[0], bitstream.headers[0]
    coder.writing, coder.full, coder.range = writing, 1, 0
    progress.frame, progress.intra, progress.quantiser_offset = (
        header.frame,
        header.intra,
        header.quantiser_offset,
    )
    progress.section, progress.opened, progress.count = 0, 0, len(bitstream.payloads)
    progress.runs, progress.overrun = 0, 0


@routine()
def _code_header(bitstream: Bitstream, header: Any) -> None:
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    restart(coder)
    header.frame = code_uniform(coder, progress.frames, header.frame)
    header.intra = header.frame == 0 or code_bit(coder, int64(_CHANCE_OF_INTER), header.intra != 0)
    offset = (
        code_signed(coder, int64(_OFFSET_ORDER), header.quantiser_offset)
        if progress.step_varies
        else 0
    )
    header.quantiser_offset = min(max(offset, -MOST_QUANTISER_OFFSET), MOST_QUANTISER_OFFSET)
    if code_bit(coder, int64(_CHANCE_OF_LATER), header.section != 0 or header.start != 0):
        header.section = code_uniform(coder, bitstream.sections[header.intra], header.section)
        length = bitstream.lengths[header.intra, header.section]
        header.start = code_uniform(coder, length, header.start)
    else:
        header.section, header.start = 0, 0


@routine()
def _read_header(bitstream: Bitstream, row: int) -> None:
    coder = bitstream.coder[0]
    for index in range(coder.size):
        coder.bytes[index] = bitstream.payloads[row, index]
    _code_header(bitstream, bitstream.headers[row])


@inner()
def _read_headers(bitstream: Bitstream) -> None:
    for row in range(len(bitstream.payloads)):
        _read_header(bitstream, row)


def read_headers(bitstream: Bitstream, payloads: NDArray[np.uint8]) -> NDArray[Any]:
    """The `HEADER` of each row of ``payloads``."""
    headers = np.zeros(len(payloads), HEADER)
    bitstream.coder["writing"] = False
    _read_headers(bitstream._replace(payloads=payloads, headers=headers))
    return headers


@inner()
def close(bitstream: Bitstream) -> None:
    """Finish the payload that is being written, if there is one."""
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    if progress.opened and not progress.overrun:
        finish(coder)
        for index in range(coder.size):
            bitstream.payloads[progress.opened - 1, index] = coder.bytes[index]


@routine()
def _open_next(bitstream: Bitstream, position: int) -> int:
    """Start a payload at ``position``, or take up the next that arrived of this section."""
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    row = progress.opened
    if coder.writing:
        close(bitstream)
        if row == progress.count:
            progress.overrun = 1
            return -1
        header = bitstream.headers[row]
        header.frame, header.intra, header.quantiser_offset = (
            progress.frame,
            progress.intra,
            progress.quantiser_offset,
        )
        header.section, header.start = progress.section, position
        _code_header(bitstream, header)
    elif row < progress.count and bitstream.headers[row].section == progress.section:
        _read_header(bitstream, row)
    else:
        return -1
    progress.opened, progress.headed = row + 1, 1
    progress.position = bitstream.headers[row].start
    return progress.position


@routine()
def resume(bitstream: Bitstream, position: int) -> int:
    """End a run at ``position``. Return where the next starts, or −1 when the section is over."""
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    if position > progress.position:
        run = bitstream.runs[progress.runs]
        run[0], run[1], run[2] = progress.section, progress.position, position
        progress.runs += 1
    finished = position >= bitstream.lengths[progress.intra, progress.section]
    start = -1 if finished and coder.writing else _open_next(bitstream, position)
    if start < 0:
        progress.section += 1
        if not finished:
            coder.full, coder.range = 1, 0
    return start


@routine()
def begin(bitstream: Bitstream) -> int:
    """Enter the next section. Return where its first run starts, or −1 if nothing of it is here."""
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    progress.position, progress.headed = 0, 0
    if coder.writing:
        return 0  # if the payload is full, the run ends at once and `resume` opens another
    return resume(bitstream, int64(0)) if coder.full else 0


def coverage(bitstream: Bitstream, section: int) -> NDArray[np.bool_]:
    """Which positions of a section the payloads have covered."""
    covered = np.zeros(bitstream.lengths[bitstream.progress["intra"][0], section], np.bool_)
    runs = bitstream.runs[: bitstream.progress["runs"][0]]
    for _, start, stop in runs[runs[:, 0] == section].tolist():
        covered[start:stop] = True
    return covered


@inner()
def is_whole(bitstream: Bitstream, section: int) -> bool:
    """Whether the payloads have covered all of a section."""
    progress, reached = bitstream.progress[0], 0
    for run in bitstream.runs[: progress.runs]:
        if run[0] == section and run[1] <= reached:
            reached = max(reached, run[2])
    return reached >= bitstream.lengths[progress.intra, section]
