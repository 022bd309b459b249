"""Captures for Wireshark: a pcap file of ERF records, taken at the receiver."""

import heapq
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import AdaptedCells
from netsim.adaptation.header import cell_headers
from netsim.flows import NEVER, Cells, Fates
from netsim.units import PAYLOAD_BYTES, PS_PER_SECOND

VPI = 0
FIRST_VCI = 32
"""The channels below it are reserved. Each flow takes two, one for each layer."""

_NANOSECOND_MAGIC = 0xA1B23C4D
_LINK_TYPE_ERF = 197
_ERF_CELL, _ERF_AAL5 = 3, 4
_ERF_VARYING_LENGTH = 0b100
_ERF_HEADER_BYTES = 16
_MAX_RECORD_BYTES = 2**16 - 1

_Records = Iterator[tuple[int, int, bytes]]
"""The time, ERF type and body of each record, in order of time."""


def write_pcap(
    path: Path,
    flows: Mapping[str, tuple[Cells, Fates]],
    table: Mapping[str, NDArray[Any]] | None = None,
) -> None:
    """Write each cell that arrived on interface 0, and each AAL5 PDU, sound or not, on 1.

    Given the run's ``table`` of cells, the cross traffic is written too, with empty payloads.
    """
    records = [_records(*flow, FIRST_VCI + 2 * n) for n, flow in enumerate(flows.values())]
    if table:
        records.append(_cross_records(table, list(flows)))
    with path.open("wb") as file:
        file.write(
            struct.pack(
                "<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _MAX_RECORD_BYTES, _LINK_TYPE_ERF
            )
        )
        for time_ps, kind, body in heapq.merge(*records, key=lambda record: record[0]):
            file.write(_frame(time_ps, kind, body))


def _records(cells: Cells, fates: Fates, vci: int) -> _Records:
    layer, pdus = np.zeros(len(cells), np.uint8), {}
    if isinstance(cells, AdaptedCells):
        layer = cells.layer
        if cells.transport.aal == "aal5":
            pdus = {n: bytearray() for n in (0, 1) if not cells.transport.is_numbered(n)}
    # ERF leaves out the HEC, and outside AAL5 the PT bits are all 0.
    ends_pdu = cells.ends_pdu & np.isin(layer, list(pdus))
    clp = cells.clp if fates.clp is None else fates.clp
    headers = cell_headers(VPI, vci + layer.astype(np.uint32), ends_pdu, clp)[:, :4]
    for cell in np.argsort(fates.arrived_ps, kind="stable").tolist():
        if fates.arrived_ps[cell] == NEVER:
            continue
        time_ps = fates.start_ps + int(fates.arrived_ps[cell])
        header, payload = headers[cell].tobytes(), cells.payload[cell].tobytes()
        yield time_ps, _ERF_CELL, header + payload
        if (pdu := pdus.get(int(layer[cell]))) is not None:
            pdu += payload
            if ends_pdu[cell]:
                yield time_ps, _ERF_AAL5, header + pdu
                pdu.clear()


def _cross_records(table: Mapping[str, NDArray[Any]], measured: list[str]) -> _Records:
    """Each source is a virtual path, in the order of the table, and each copy a channel."""
    flow, first_hop, arrived_ps = table["flow"], table["first_hop"], table["arrived_ps"]
    crosses = ~np.isin(flow, measured)
    begins = np.ones(len(flow), np.bool_)
    begins[1:] = (flow[1:] != flow[:-1]) | (first_hop[1:] != first_hop[:-1])
    paths = VPI + np.cumsum(begins & crosses)
    headers = cell_headers(paths, FIRST_VCI + table["copy"], False, table["clp"])[:, :4]
    arrived = np.flatnonzero(crosses & (arrived_ps != NEVER))
    for cell in arrived[np.argsort(arrived_ps[arrived], kind="stable")]:
        yield int(arrived_ps[cell]), _ERF_CELL, headers[cell].tobytes() + bytes(PAYLOAD_BYTES)


def _frame(time_ps: int, kind: int, body: bytes) -> bytes:
    """A pcap record around an ERF record. Only a PDU near 64 kB has to be cut short."""
    kept = body[: _MAX_RECORD_BYTES - _ERF_HEADER_BYTES]
    size = _ERF_HEADER_BYTES + len(kept)
    seconds, rest_ps = divmod(time_ps, PS_PER_SECOND)
    flags = _ERF_VARYING_LENGTH | (kind == _ERF_AAL5)
    return (
        struct.pack("<IIII", seconds, rest_ps // 1000, size, size)
        + struct.pack("<QBB", (time_ps << 32) // PS_PER_SECOND, kind, flags)
        + struct.pack(">HHH", size, 0, min(len(body), _MAX_RECORD_BYTES))
        + kept
    )
