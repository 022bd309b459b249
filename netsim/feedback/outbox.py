"""From the encoder's messages to cells that a sender can keep track of."""

from dataclasses import replace
from typing import Any

import numpy as np

from netsim.adaptation import Sender, Transport
from netsim.adaptation.rtp.packets import numbering_for
from netsim.adaptation.transport import LAYERS
from netsim.feedback.cell_log import CellLog
from netsim.feedback.history import Block, SentCell
from netsim.flows import Messages


class Outbox:
    """Holds each message until its period, as an encoder's smoothing buffer asks."""

    log: CellLog

    def __init__(self, transport: Transport, deadline_ps: int) -> None:
        self.numbering = numbering_for(transport, 0)
        self._sender, self._deadline_ps = Sender(transport), deadline_ps
        self._codes = [transport.code(layer) for layer in LAYERS]
        self._blocks: list[Block | None] = [None for _ in LAYERS]
        self._held: Messages | None = None

    def first_frame(self, next_frame: int) -> int:
        """The earliest frame of which a message has yet to be sent."""
        if self._held is None or self._held.captured is None:
            return next_frame
        return int(self._held.captured[0])

    def cells(self, period: int, messages: Messages, last: bool) -> list[SentCell]:
        """Take the messages of this period's frame, and give the cells that leave in the period."""
        if self._held:
            messages, self._held = _joined(self._held, messages), None
        if not last and len(messages.frame) and messages.frame[-1] > period:
            due = int(messages.frame.searchsorted(period, "right"))
            messages, self._held = (
                _part(messages, 0, due),
                _part(messages, due, len(messages.frame)),
            )
        cells = self._sender.send(messages, last=last)
        if not period:
            self.log = CellLog(cells)
        sent = list(
            map(
                SentCell,
                self.log.records(cells),
                cells.layer.tolist(),
                self.numbering.read(cells.payload).tolist(),
                cells.wire_bytes.tolist(),
                cells.message.tolist(),
                cells.parity.tolist(),
                cells.sent_ps.tolist(),
                (cells.ready_ps + self._deadline_ps).tolist(),
            )
        )
        if any(self._codes):
            self._enter_in_blocks(sent)
        return sent

    def _enter_in_blocks(self, cells: list[SentCell]) -> None:
        for cell in cells:
            if code := self._codes[cell.layer]:
                if cell.number % (code.data + code.parity) == 0:
                    self._blocks[cell.layer] = Block(wanted=code.data)
                cell.block = self._blocks[cell.layer]
                if cell.block and not cell.parity:
                    cell.block.data.append(cell)


def _part(messages: Messages, start: int, stop: int) -> Messages:
    captured = messages.frame if messages.captured is None else messages.captured
    offsets = messages.offsets[start : stop + 1]
    return replace(
        messages,
        data=messages.data[offsets[0] : offsets[-1]],
        offsets=offsets - offsets[0],
        frame=messages.frame[start:stop],
        clp=messages.clp[start:stop],
        captured=captured[start:stop],
        ends_frame=stop == len(captured) or captured[stop] != captured[stop - 1],
    )


def _joined(earlier: Messages, later: Messages) -> Messages:
    later = _part(later, 0, len(later.frame))
    columns: dict[str, Any] = {
        name: np.concatenate((getattr(earlier, name), getattr(later, name)))
        for name in ("data", "frame", "clp", "captured")
    }
    offsets = np.concatenate((earlier.offsets[:-1], later.offsets + earlier.offsets[-1]))
    return replace(later, offsets=offsets, **columns)
