"""The general multiplexer: every discard policy, under every scheduler.

Held cells lie in slots. Each waiting cell is on two circular lists: that of its queue, and that
of its CLP. The lists' heads come after the slots.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.cell import RECORD, Records
from netsim.compiled import kernel
from netsim.flows import NEVER, Fate
from netsim.hops.discard import EarlyPacketDiscard
from netsim.topology import Topology

_BY_QUEUE, _BY_CLP = 0, 2
_NEXT, _PREVIOUS = 0, 1
"""A slot has four links: one of the first pair of constants plus one of the second."""
_NO_SLOT = -1
_BETWEEN_PDUS, _ACCEPTING, _REFUSING, _CUTTING = range(4)

_FATES = ("overflow", "threshold", "pushout", "early_discard", "partial_discard")
_SERVER = np.dtype(
    [
        *((rule, np.int64) for rule in ("service_ps", "size", "queue_limit", "queues", "strict")),
        *((rule, np.int64) for rule in ("low_limit", "pushes_out", "cuts_pdus", "never", *_FATES)),
        *((rule, np.int64) for rule in ("high_pdu_limit", "low_pdu_limit")),
        *((state, np.int64) for state in ("held", "sending", "turn", "credit", "spare", "used")),
    ]
)
_QUEUE = np.dtype([("weight", np.int64), ("length", np.int64)])


class QueueServer:
    numbers_cells = True

    def __init__(self, topology: Topology, index: int) -> None:
        hop, layout = topology.network.hops[index], topology.queues(index)
        discard, unlimited = hop.discard, hop.buffer + 1
        self._server = server = np.zeros(1, _SERVER)
        server["service_ps"], server["size"], server["never"] = hop.service_ps, hop.buffer, NEVER
        server["queue_limit"], server["strict"] = layout.limit or hop.buffer, layout.strict
        server["queues"], server["turn"] = len(layout.weights), len(layout.weights) - 1
        server["low_limit"] = hop.threshold if discard.kind == "threshold" else unlimited
        server["pushes_out"] = discard.kind == "pushout"
        server["cuts_pdus"] = discard.kind in ("epd", "ppd")
        server["high_pdu_limit"] = server["low_pdu_limit"] = unlimited
        if isinstance(discard, EarlyPacketDiscard):
            server["low_pdu_limit"] = hop.threshold
            server["high_pdu_limit"] = hop.threshold if discard.cells == "all" else unlimited
        for fate in _FATES:
            server[fate] = Fate[fate.upper()]
        server["spare"] = _NO_SLOT
        self._queue_of = np.array(layout.queue_of, np.int64).reshape(-1, 2)
        self._queues = np.array([(weight, 0) for weight in layout.weights], _QUEUE)
        self._slots = np.empty(hop.buffer, RECORD)
        self._links = np.empty((hop.buffer + 2 + len(layout.weights), 4), np.int32)
        self._links[hop.buffer :] = np.arange(hop.buffer, len(self._links))[:, None]
        self._seen = np.zeros((len(topology.channels), 2), np.int64)
        self._pdus = np.zeros((len(topology.channels), 2), np.uint8)

    def serve(self, cells: Records, until_ps: int) -> Records:
        """Returns the cells that are dropped or leave before ``until_ps``, as they are."""
        settled = np.empty(len(cells) + self._server["held"][0], RECORD)
        memory = (self._slots, self._links, self._queues, self._queue_of, self._seen, self._pdus)
        return settled[: _serve(cells, until_ps, self._server, *memory, settled)]


@kernel
def _serve(
    cells: Records,
    until_ps: int,
    servers: NDArray[np.void],
    slots: Records,
    links: NDArray[np.int32],
    queues: NDArray[np.void],
    queue_of: NDArray[np.int64],
    seen: NDArray[np.int64],
    pdus: NDArray[np.uint8],
    settled: Records,
) -> int:
    server, done = servers[0], 0
    for index in range(len(cells) + 1):
        now_ps = cells[index]["arrived_ps"] if index < len(cells) else until_ps - 1
        while server["held"] and slots[server["sending"]]["left_ps"] <= now_ps:
            settled[done] = slots[server["sending"]]
            _release(server, links, server["sending"])
            if server["held"]:
                _send_next(server, slots, links, queues, settled[done]["left_ps"])
            done += 1
        if index == len(cells):
            break
        cell, held = cells[index], server["held"]
        cell["number"] = seen[cell["channel"], cell["clp"]]
        seen[cell["channel"], cell["clp"]] += 1
        queue = queue_of[cell["flow"], cell["clp"]]
        queue_full = queues[queue]["length"] >= server["queue_limit"]
        full = queue_full or held >= server["size"]
        if full and server["pushes_out"] and not cell["clp"] and not cell["fate"]:
            victim = _newest_low(server, slots, links, queue if queue_full else _NO_SLOT)
            if victim != _NO_SLOT:
                _unlink(links, queues, queue_of[slots[victim]["flow"], 1], victim)
                _release(server, links, victim)
                settled[done] = slots[victim]
                settled[done]["fate"], settled[done]["left_ps"] = server["pushout"], server["never"]
                done, full = done + 1, False
        cell["fate"] = cell["fate"] or _judge(server, pdus, cell, full)
        if cell["fate"]:
            cell["left_ps"] = server["never"]
            settled[done] = cell
            done += 1
        else:
            slots[_enqueue(server, links, queues, queue, cell["clp"])] = cell
            if not held:
                _send_next(server, slots, links, queues, now_ps)
        cell["joined"] = server["held"] > held
    return done


@kernel
def _judge(server: Any, pdus: NDArray[np.uint8], cell: Any, full: bool) -> int:
    """The fate of a newcomer: zero if it may enter."""
    if cell["clp"] and server["held"] >= server["low_limit"]:
        return server["threshold"]
    fate = server["overflow"] if full else 0
    if not server["cuts_pdus"]:
        return fate
    sent_clp = cell["clp"] - cell["tagged"]
    state = int(pdus[cell["channel"], sent_clp])
    if state == _BETWEEN_PDUS:
        limit = server["low_pdu_limit"] if cell["clp"] else server["high_pdu_limit"]
        state = _REFUSING if server["held"] >= limit else _ACCEPTING
    if state == _REFUSING:
        fate = server["early_discard"]
    elif state == _CUTTING and not cell["ends_pdu"]:
        fate = server["partial_discard"]
    elif full:
        state = _CUTTING
    pdus[cell["channel"], sent_clp] = _BETWEEN_PDUS if cell["ends_pdu"] else state
    return fate


@kernel
def _newest_low(server: Any, slots: Records, links: NDArray[np.int32], queue: int) -> int:
    """The slot of the newest waiting CLP=1 cell in a queue or, without one, in any."""
    chain, head = (_BY_CLP, 1) if queue == _NO_SLOT else (_BY_QUEUE, 2 + queue)
    slot = links[server["size"] + head, chain + _PREVIOUS]
    while slot < server["size"]:
        if slots[slot]["clp"]:
            return slot
        slot = links[slot, chain + _PREVIOUS]
    return _NO_SLOT


@kernel
def _send_next(
    server: Any, slots: Records, links: NDArray[np.int32], queues: NDArray[np.void], now_ps: int
) -> None:
    """Strict priority is a round robin that starts afresh for every cell."""
    if server["strict"]:
        server["turn"], server["credit"] = 0, 1
    while not (server["credit"] and queues[server["turn"]]["length"]):
        server["turn"] = server["turn"] + 1 if server["turn"] + 1 < server["queues"] else 0
        server["credit"] = queues[server["turn"]]["weight"]
    server["credit"] -= 1
    server["sending"] = links[server["size"] + 2 + server["turn"], _BY_QUEUE + _NEXT]
    _unlink(links, queues, server["turn"], server["sending"])
    slots[server["sending"]]["left_ps"] = now_ps + server["service_ps"]


@kernel
def _enqueue(
    server: Any, links: NDArray[np.int32], queues: NDArray[np.void], queue: int, clp: int
) -> int:
    """Take a free slot, and put it at the end of both of its lists."""
    slot = server["spare"]
    if slot == _NO_SLOT:
        slot = server["used"]
        server["used"] += 1
    else:
        server["spare"] = links[slot, _NEXT]
    for chain in range(_BY_QUEUE, _BY_CLP + 1, _BY_CLP):
        head = server["size"] + (clp if chain == _BY_CLP else 2 + queue)
        last = links[head, chain + _PREVIOUS]
        links[slot, chain + _NEXT], links[slot, chain + _PREVIOUS] = head, last
        links[last, chain + _NEXT] = links[head, chain + _PREVIOUS] = slot
    queues[queue]["length"] += 1
    server["held"] += 1
    return slot


@kernel
def _unlink(links: NDArray[np.int32], queues: NDArray[np.void], queue: int, slot: int) -> None:
    for chain in range(_BY_QUEUE, _BY_CLP + 1, _BY_CLP):
        following, previous = links[slot, chain + _NEXT], links[slot, chain + _PREVIOUS]
        links[previous, chain + _NEXT], links[following, chain + _PREVIOUS] = following, previous
    queues[queue]["length"] -= 1


@kernel
def _release(server: Any, links: NDArray[np.int32], slot: int) -> None:
    links[slot, _NEXT], server["spare"] = server["spare"], slot
    server["held"] -= 1
