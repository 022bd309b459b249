"""Captures for Wireshark: a pcap file of ERF records, taken at the receiver."""

import heapq
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from netsim.adaptation import AdaptedCells
from netsim.adaptation.header import cell_headers
from netsim.flows import NEVER, Cells, Fates
from netsim.units import PS_PER_SECOND

VPI = 0
FIRST_VCI = 32
"""The channels below it are reserved. Each flow takes two, one for each layer."""

_NANOSECOND_MAGIC = 0xA1B23C4D
_LINK_TYPE_ERF = 197
_ERF_CELL, _ERF_AAL5 = 3, 4
_ERF_VARYING_LENGTH = 0b100
_ERF_HEADER_BYTES = 16
_MAX_RECORD_BYTES = 2**16 - 1


def write_pcap(path: Path, flows: Mapping[str, tuple[Cells, Fates]]) -> None:
    """Write each cell that arrived on interface 0, and each AAL5 PDU, sound or not, on 1."""
    records = (_records(*flow, FIRST_VCI + 2 * n) for n, flow in enumerate(flows.values()))
    with path.open("wb") as file:
        file.write(
            struct.pack(
                "<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _MAX_RECORD_BYTES, _LINK_TYPE_ERF
            )
        )
        for time_ps, kind, body in heapq.merge(*records, key=lambda record: record[0]):
            file.write(_frame(time_ps, kind, body))


def _records(cells: Cells, fates: Fates, vci: int) -> Iterator[tuple[int, int, bytes]]:
    """The time, ERF type and body of one flow's records, in order of arrival."""
    layer, pdus = np.zeros(len(cells), np.uint8), {}
    if isinstance(cells, AdaptedCells):
        layer = cells.layer
        if cells.transport.aal == "aal5":
            pdus = {n: bytearray() for n in (0, 1) if not cells.transport.code(n)}
    # ERF leaves out the HEC, and outside AAL5 the PT bits are all 0.
    ends_pdu = cells.ends_pdu & np.isin(layer, list(pdus))
    clp = cells.clp if fates.clp is None else fates.clp
    headers = cell_headers(VPI, vci + layer.astype(np.uint32), ends_pdu, clp)[:, :4]
    for cell in np.argsort(fates.arrived_ps, kind="stable").tolist():
        if (time_ps := int(fates.arrived_ps[cell])) == NEVER:
            continue
        header, payload = headers[cell].tobytes(), cells.payload[cell].tobytes()
        yield time_ps, _ERF_CELL, header + payload
        if (pdu := pdus.get(int(layer[cell]))) is not None:
            pdu += payload
            if ends_pdu[cell]:
                yield time_ps, _ERF_AAL5, header + pdu
                pdu.clear()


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
