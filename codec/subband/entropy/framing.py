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

HEADER = np.dtype([(name, np.int64) for name in ("frame", "intra", "rung", "section", "start")])
_PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "frames",  # in the clip
            "has_rung",  # whether the step changes from frame to frame
            "frame",
            "intra",
            "rung",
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
MOST_RUNG = 255
_CHANCE_OF_INTER, _CHANCE_OF_LATER, _RUNG_ORDER = ONE * 63 // 64, ONE * 7 // 8, 4


class Packets(NamedTuple):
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


def new_packets(
    lengths: list[list[int]], frames: int, payload_bytes: int, *, has_rung: bool
) -> Packets:
    """Packets, as yet empty, for the sections of predicted frames and of intra frames."""
    coder, progress = np.zeros(1, CODER), np.zeros(1, _PROGRESS)
    coder["size"] = payload_bytes
    progress["frames"], progress["has_rung"] = frames, has_rung
    sections = np.array([len(row) for row in lengths])
    table = np.array([row + [0] * (sections.max() - len(row)) for row in lengths])
    payloads, runs = np.empty((0, payload_bytes), np.uint8), np.empty((0, 3), np.int64)
    return Packets(coder, progress, sections, table, payloads, np.empty(0, HEADER), runs)


def for_writing(packets: Packets, frame: int, intra: bool, rung: int, room: int) -> Packets:
    """Empty packets with room for so many payloads of one frame."""
    payloads = np.empty((room, packets.payloads.shape[1]), np.uint8)
    headers = np.zeros(room, HEADER)
    headers[0] = frame, intra, rung, 0, 0
    return _for_frame(packets, payloads, headers, writing=True)


def for_reading(packets: Packets, payloads: NDArray[np.uint8], headers: NDArray[Any]) -> Packets:
    """Packets that hold what arrived of one frame: at least one payload."""
    return _for_frame(packets, payloads, headers, writing=False)


def _for_frame(
    packets: Packets, payloads: NDArray[np.uint8], headers: NDArray[Any], *, writing: bool
) -> Packets:
    runs = np.empty((len(payloads) + packets.lengths.shape[1], 3), np.int64)
    packets = packets._replace(payloads=payloads, headers=headers, runs=runs)
    _rewind(packets, writing)
    return packets


@inner()
def _rewind(packets: Packets, writing: bool) -> None:
    coder, progress, header = packets.coder[0], packets.progress[0], packets.headers[0]
    coder.writing, coder.full, coder.range = writing, 1, 0
    progress.frame, progress.intra, progress.rung = header.frame, header.intra, header.rung
    progress.section, progress.opened, progress.count = 0, 0, len(packets.payloads)
    progress.runs, progress.overrun = 0, 0


@routine()
def _code_header(packets: Packets, header: Any) -> None:
    coder, progress = packets.coder[0], packets.progress[0]
    restart(coder)
    header.frame = code_uniform(coder, progress.frames, header.frame)
    header.intra = header.frame == 0 or code_bit(coder, int64(_CHANCE_OF_INTER), header.intra != 0)
    rung = code_signed(coder, int64(_RUNG_ORDER), header.rung) if progress.has_rung else 0
    header.rung = min(max(rung, -MOST_RUNG), MOST_RUNG)
    if code_bit(coder, int64(_CHANCE_OF_LATER), header.section != 0 or header.start != 0):
        header.section = code_uniform(coder, packets.sections[header.intra], header.section)
        length = packets.lengths[header.intra, header.section]
        header.start = code_uniform(coder, length, header.start)
    else:
        header.section, header.start = 0, 0


@routine()
def _read_header(packets: Packets, row: int) -> None:
    coder = packets.coder[0]
    for index in range(coder.size):
        coder.bytes[index] = packets.payloads[row, index]
    _code_header(packets, packets.headers[row])


@inner()
def _read_headers(packets: Packets) -> None:
    for row in range(len(packets.payloads)):
        _read_header(packets, row)


def read_headers(packets: Packets, payloads: NDArray[np.uint8]) -> NDArray[Any]:
    """The `HEADER` of each row of ``payloads``."""
    headers = np.zeros(len(payloads), HEADER)
    packets.coder["writing"] = False
    _read_headers(packets._replace(payloads=payloads, headers=headers))
    return headers


@inner()
def close(packets: Packets) -> None:
    """Finish the payload that is being written, if there is one."""
    coder, progress = packets.coder[0], packets.progress[0]
    if progress.opened and not progress.overrun:
        finish(coder)
        for index in range(coder.size):
            packets.payloads[progress.opened - 1, index] = coder.bytes[index]


@routine()
def _open_next(packets: Packets, position: int) -> int:
    """Start a payload at ``position``, or take up the next that arrived of this section."""
    coder, progress = packets.coder[0], packets.progress[0]
    row = progress.opened
    if coder.writing:
        close(packets)
        if row == progress.count:
            progress.overrun = 1
            return -1
        header = packets.headers[row]
        header.frame, header.intra, header.rung = progress.frame, progress.intra, progress.rung
        header.section, header.start = progress.section, position
        _code_header(packets, header)
    elif row < progress.count and packets.headers[row].section == progress.section:
        _read_header(packets, row)
    else:
        return -1
    progress.opened, progress.headed = row + 1, 1
    progress.position = packets.headers[row].start
    return progress.position


@routine()
def resume(packets: Packets, position: int) -> int:
    """End a run at ``position``. Return where the next starts, or −1 when the section is over."""
    coder, progress = packets.coder[0], packets.progress[0]
    if position > progress.position:
        run = packets.runs[progress.runs]
        run[0], run[1], run[2] = progress.section, progress.position, position
        progress.runs += 1
    finished = position >= packets.lengths[progress.intra, progress.section]
    start = -1 if finished and coder.writing else _open_next(packets, position)
    if start < 0:
        progress.section += 1
        if not finished:
            coder.full, coder.range = 1, 0
    return start


@routine()
def begin(packets: Packets) -> int:
    """Enter the next section. Return where its first run starts, or −1 if nothing of it is here."""
    coder, progress = packets.coder[0], packets.progress[0]
    progress.position, progress.headed = 0, 0
    if coder.writing:
        return 0  # if the payload is full, the run ends at once and `resume` opens another
    return resume(packets, int64(0)) if coder.full else 0


def coverage(packets: Packets, section: int) -> NDArray[np.bool_]:
    """Which positions of a section the payloads have covered."""
    covered = np.zeros(packets.lengths[packets.progress["intra"][0], section], np.bool_)
    runs = packets.runs[: packets.progress["runs"][0]]
    for _, start, stop in runs[runs[:, 0] == section].tolist():
        covered[start:stop] = True
    return covered


@inner()
def is_whole(packets: Packets, section: int) -> bool:
    """Whether the payloads have covered all of a section."""
    progress, reached = packets.progress[0], 0
    for run in packets.runs[: progress.runs]:
        if run[0] == section and run[1] <= reached:
            reached = max(reached, run[2])
    return reached >= packets.lengths[progress.intra, section]
