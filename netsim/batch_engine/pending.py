"""The cells that a hop's own channels have sent ahead of time.

Each channel has a stretch of one pool, so that a window costs no Python for each channel. A cell
waits there as one word, its time and four flags, and becomes a record only when it is due. A train
of cells waits as three words: its start, its gap and its length.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, RECORD, Record, with_room
from netsim.compiled import kernel, routine
from netsim.flows import Fate, OpenFlow
from netsim.topology import Topology
from netsim.traffic.gcra import DROP, TAG
from netsim.traffic.source import Chunk
from netsim.traffic.trains import CELLS, GAP_PS, START_PS, Trains

FLAG_BITS = 4
"""From the lowest: the CLP as sent, the end of a PDU, and two for the policer's action."""
_ENDS_PDU = 2
_TRAIN_WORDS = 3
_AT_ONCE = 4
"""So many words are written for a short train, needed or not: that is quicker than a branch."""
_FIRST_WORDS = 2**25

_CHANNEL = np.dtype(
    [
        ("next_ps", np.int64),  # when its first cell is due
        ("gap_ps", np.int64),  # of the train that it has begun
        ("train_cells", np.int64),  # left of that train
        ("train_flags", np.int64),  # 0 unless it sends trains
        ("serial", np.int64),  # of the next cell to become a record
        ("label", np.int64),  # of its cells, but for the flags
        ("size_bytes", np.uint32),  # 0 if its cells have details
        ("next_detail", np.uint32),
        *((place, np.int32) for place in ("first", "end", "room_start", "room_end")),
    ]
)
_DETAIL = np.dtype([("sent_ps", np.int64), ("size_bytes", np.uint32), ("marks", np.uint32)])
"""What a word cannot hold, for channels that are shaped or open, or whose sizes vary."""

_NO_ACTIONS = np.empty(0, np.uint8)


def _flag_labels() -> NDArray[np.int64]:
    flags, cells = np.arange(1 << FLAG_BITS), np.zeros(1 << FLAG_BITS, RECORD)
    action = flags >> 2
    cells["clp"], cells["ends_pdu"] = flags & 1 | (action == TAG), flags >> 1 & 1
    cells["tagged"], cells["fate"] = action == TAG, Fate.POLICED * (action == DROP)
    return cells["label"].copy()


_FLAG_LABELS = _flag_labels()


class PendingCells:
    def __init__(self, topology: Topology, hop: int) -> None:
        own = [(n, c) for n, c in enumerate(topology.channels) if c.route.enter == hop]
        opened = [n for n, flow in enumerate(topology.measured) if isinstance(flow, OpenFlow)]
        opened += [n for n, route in enumerate(topology.routes) if route.source.abr]
        self.place_of = {number: place for place, (number, _) in enumerate(own)}
        """Where each channel of the network that enters here stands among `channels`."""
        labels = np.zeros(len(own), RECORD)
        labels["channel"], labels["flow"] = list(self.place_of), [c.flow for _, c in own]
        self.channels = np.zeros(len(own), _CHANNEL)
        self.channels["next_ps"], self.channels["label"] = END_OF_TIME_PS, labels["label"]
        self.channels["size_bytes"] = [
            0 if route.contract.shaper or route.source.sizes_vary or flow in opened
            else route.source.size_bytes
            for _, (flow, route, _) in own
        ]  # fmt: skip
        self.words, self.details = np.empty(0, np.uint64), np.empty(0, _DETAIL)
        self.next_ps = END_OF_TIME_PS
        """When the first of all its cells is due."""
        self._has_details, self._allotted = not self.channels["size_bytes"].all(), 0

    def count(self, place: int) -> int:
        first, end = self.channels.item(place)[-4:-2]
        return end - first

    def extend(
        self, place: int, cells: Chunk, due_ps: NDArray[np.int64], actions: NDArray[np.uint8] | None
    ) -> None:
        """Add cells to a channel, with what its policer does to each."""
        actions = _NO_ACTIONS if actions is None else actions
        while not _extend(self.channels, place, self.words, self.details, cells, due_ps, actions):
            self._enlarge(place, len(due_ps))
        self.next_ps = min(self.next_ps, due_ps.item(0))

    def add_trains(self, place: int, trains: Trains, clp: int, stop_ps: int) -> None:
        """Add to a channel the cells of trains that are due before ``stop_ps``."""
        while not _add_trains(self.channels, place, self.words, trains, clp, stop_ps):
            self._enlarge(place, _TRAIN_WORDS * len(trains))
        self.next_ps = min(self.next_ps, trains.item(0, START_PS))

    def add_cells_of(self, place: int, trains: Trains, clp: int, stop_ps: int) -> None:
        """The same as `add_trains`, but each cell waits as a word."""
        while needed := _add_cells_of(self.channels, place, self.words, trains, clp, stop_ps):
            self._enlarge(place, needed + needed // 4)
        self.next_ps = min(self.next_ps, trains.item(0, START_PS))

    def _enlarge(self, place: int, extra: int) -> None:
        """Move a channel's cells to a longer stretch at the end of the pool."""
        *fields, first, end, room_start, room_end = self.channels.item(place)
        needed, start = end - first + extra, self._allotted
        self._allotted += max(needed + needed // 8, 2 * (room_end - room_start))
        if not start:  # the others will probably need as much, and untouched memory is free
            self.words = np.empty(min(self._allotted * len(self.channels), _FIRST_WORDS), np.uint64)
        self.words = with_room(self.words, self._allotted, keep=start)
        self.words[start : start + end - first] = self.words[first:end]
        if self._has_details:
            self.details = with_room(self.details, self._allotted, keep=start)
            self.details[start : start + end - first] = self.details[first:end]
        self.channels[place] = (*fields, start, start + end - first, start, self._allotted)


@kernel
def _extend(
    channels: NDArray[np.void],
    place: int,
    words: NDArray[np.uint64],
    details: NDArray[np.void],
    cells: Chunk,
    due_ps: NDArray[np.int64],
    actions: NDArray[np.uint8],
) -> bool:
    """False, with nothing added, if the channel's stretch is too short."""
    channel, count = channels[place], len(due_ps)
    first, has_details = channel["first"], not channel["size_bytes"]
    if not _make_room(channel, count, words):
        return False
    moved = first != channel["first"]
    for index in range(channel["end"] - channel["first"] if has_details and moved else 0):
        details[channel["first"] + index] = details[first + index]
    end = np.uint64(channel["end"])
    for index in range(count):
        flags = cells.clp[index] | cells.ends_pdu[index] * _ENDS_PDU
        words[end + np.uint64(index)] = due_ps[index] << FLAG_BITS | flags
    for index in range(len(actions)):
        words[end + np.uint64(index)] |= np.uint64(actions[index] << 2)
    for index in range(count if has_details else 0):
        detail = details[end + np.uint64(index)]
        detail["sent_ps"], detail["marks"] = cells.sent_ps[index], cells.marks[index]
        detail["size_bytes"] = cells.size_bytes[index]
    channel["end"] += count
    channel["next_ps"] = min(channel["next_ps"], due_ps[0])
    return True


@kernel
def _add_trains(
    channels: NDArray[np.void],
    place: int,
    words: NDArray[np.uint64],
    trains: Trains,
    clp: int,
    stop_ps: int,
) -> bool:
    """False, with nothing added, if the channel's stretch is too short."""
    channel = channels[place]
    if not _make_room(channel, _TRAIN_WORDS * len(trains), words):
        return False
    end = channel["end"]
    for index in range(len(trains)):
        start_ps, gap_ps = trains[index, START_PS], trains[index, GAP_PS]
        cells = _cells_in_time(trains, index, stop_ps)
        words[end + START_PS], words[end + GAP_PS], words[end + CELLS] = start_ps, gap_ps, cells
        end += _TRAIN_WORDS * (cells > 0)
    channel["end"], channel["train_flags"] = end, clp | _ENDS_PDU
    if not channel["train_cells"]:
        begin_train(channel, words)
    return True


@kernel
def _add_cells_of(
    channels: NDArray[np.void],
    place: int,
    words: NDArray[np.uint64],
    trains: Trains,
    clp: int,
    stop_ps: int,
) -> int:
    """If the channel's stretch is too short, adds nothing and returns the room that it needs."""
    channel, needed = channels[place], _AT_ONCE
    for index in range(len(trains)):
        needed += _cells_in_time(trains, index, stop_ps)
    if not _make_room(channel, needed, words):
        return needed
    end = channel["end"]
    for index in range(len(trains)):
        word = trains[index, START_PS] << FLAG_BITS | clp | _ENDS_PDU
        gap, cells = trains[index, GAP_PS] << FLAG_BITS, _cells_in_time(trains, index, stop_ps)
        for cell in range(_AT_ONCE):
            words[np.uint64(end + cell)] = word + cell * gap
        for cell in range(_AT_ONCE, cells):
            words[np.uint64(end + cell)] = word + cell * gap
        end += cells
    channel["end"] = end
    if end > channel["first"]:
        channel["next_ps"] = words[channel["first"]] >> np.uint64(FLAG_BITS)
    return 0


@routine
def _cells_in_time(trains: Trains, index: int, stop_ps: int) -> int:
    start_ps, gap_ps, cells = trains[index, START_PS], trains[index, GAP_PS], trains[index, CELLS]
    if start_ps + np.float64(cells) * gap_ps > 0.99 * stop_ps:  # most are spared the division
        return max(min(cells, (stop_ps - start_ps - 1) // max(gap_ps, 1) + 1), 0)
    return cells


@routine
def begin_train(channel: Record, words: NDArray[np.uint64]) -> None:
    """Move the next train, if there is one, from the pool into the channel."""
    first = channel["first"]
    if first == channel["end"]:
        channel["next_ps"], channel["train_cells"] = END_OF_TIME_PS, 0
        return
    channel["next_ps"], channel["gap_ps"] = words[first + START_PS], words[first + GAP_PS]
    channel["train_cells"], channel["first"] = words[first + CELLS], first + _TRAIN_WORDS


@routine
def _make_room(channel: Record, count: int, words: NDArray[np.uint64]) -> bool:
    """Move the channel's words to the start of its stretch, if more will fit only then."""
    first, start, held = channel["first"], channel["room_start"], channel["end"] - channel["first"]
    if start + held + count > channel["room_end"]:
        return False
    if channel["end"] + count > channel["room_end"]:
        for index in range(held):
            words[start + index] = words[first + index]
        channel["first"], channel["end"] = start, start + held
    return True


@routine
def make_record(
    channel: Record, details: NDArray[np.void], due_ps: int, flags: int, cell: Record
) -> None:
    """Fill in the channel's next cell."""
    cell["sent_ps"] = cell["arrived_ps"] = due_ps
    cell["serial"], cell["label"] = channel["serial"], channel["label"] | _FLAG_LABELS[flags]
    cell["size_bytes"], cell["marks"] = channel["size_bytes"], 0
    channel["serial"] += 1
    if not channel["size_bytes"]:
        detail = details[channel["next_detail"]]
        cell["sent_ps"], cell["marks"] = detail["sent_ps"], detail["marks"]
        cell["size_bytes"] = detail["size_bytes"]
        channel["next_detail"] += 1
