"""Captures for Wireshark, taken at the receiver: a pcap file of ERF records, or of IP packets."""

import heapq
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.abr.record import AbrRecord, ChannelName
from netsim.abr.rm_cell import PAYLOAD_TYPE
from netsim.adaptation import AdaptedCells
from netsim.adaptation.header import cell_headers
from netsim.adaptation.rtp.headers import IP_BYTES, UDP_BYTES, ip_packet
from netsim.adaptation.rtp.session import PayloadFormat, announcement
from netsim.flows import NEVER, Cells, Fates
from netsim.units import CELL_BYTES, PAYLOAD_BYTES, PS_PER_SECOND

VPI = 0
FIRST_VCI = 32
"""The channels below it are reserved. Each flow takes two, one for each layer."""
FIRST_PORT = 5004
"""RTP's own. Each flow takes two, and leaves the odd one to RTCP."""

_DISCARD_PORT, _FIRST_DYNAMIC_PORT, _DYNAMIC_PORTS = 9, 49152, 16384
_NANOSECOND_MAGIC = 0xA1B23C4D
_LINK_TYPE_ERF, _LINK_TYPE_IP = 197, 101
_ERF_CELL, _ERF_AAL5, _ERF_IPV4 = 3, 4, 22
_BACKWARD = -_ERF_CELL
"""In place of a type, for a cell on the way back."""
_EFCI = 0b010
_ERF_VARYING_LENGTH = 0b100
_ERF_HEADER_BYTES = 16
_MAX_RECORD_BYTES = 2**16 - 1

_Records = Iterator[tuple[int, int, bytes]]
"""The time, ERF type and body of each record, in order of time."""


def write_pcap(
    path: Path,
    flows: Mapping[str, tuple[Cells, Fates]],
    table: Mapping[str, NDArray[Any]] | None = None,
    formats: Mapping[str, PayloadFormat] | None = None,
    abr: Mapping[ChannelName, AbrRecord] | None = None,
) -> None:
    """Write each cell or packet that arrived on interface 0, and each AAL5 PDU, sound or not, on 1.

    Given the run's ``table`` of cells, the cross traffic is written too, with empty payloads.
    ``formats`` says what the packets of some flows carry. ``abr`` adds the RM cells: forward ones
    as they arrived, and on interface 2 backward ones, as they reached their source.
    """
    records, has_cells = [], not flows and not table
    own_abr = {name: record for (name, _, _), record in (abr or {}).items()}
    for number, (name, (cells, fates)) in enumerate(flows.items()):
        if isinstance(cells, AdaptedCells) and cells.transport.protocol == "rtp":
            payload_format = (formats or {}).get(name, PayloadFormat())
            records.append(_packet_records(cells, fates, FIRST_PORT + 2 * number, payload_format))
        else:
            vci, channel = FIRST_VCI + 2 * number, own_abr.get(name)
            efci = channel.efci(len(cells)) if channel else None
            records.append(_cell_records(cells, fates, vci, efci))
            records += [_rm_records(channel, VPI, vci)] if channel else []
            has_cells = True
    if table:
        records += _cross_records(table, list(flows), abr or {})
        has_cells |= bool(np.any(table.get("size_bytes", CELL_BYTES) == CELL_BYTES))
    link_type = _LINK_TYPE_ERF if has_cells else _LINK_TYPE_IP
    with path.open("wb") as file:
        file.write(
            struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _MAX_RECORD_BYTES, link_type)
        )
        for time_ps, kind, body in heapq.merge(*records, key=lambda record: record[0]):
            record = _erf_record(time_ps, kind, body) if has_cells else body
            seconds, rest_ps = divmod(time_ps, PS_PER_SECOND)
            file.write(struct.pack("<IIII", seconds, rest_ps // 1000, len(record), len(record)))
            file.write(record)


def _packet_records(
    cells: AdaptedCells, fates: Fates, port: int, payload_format: PayloadFormat
) -> _Records:
    yield fates.start_ps, _ERF_IPV4, announcement(port, payload_format, cells.transport.has_fec)
    clp, sizes = cells.clp if fates.clp is None else fates.clp, cells.wire_bytes
    for row in np.argsort(fates.arrived_ps, kind="stable").tolist():
        if fates.arrived_ps[row] != NEVER:
            rtp = cells.payload[row, UDP_BYTES : sizes[row] - IP_BYTES].tobytes()
            time_ps = fates.start_ps + int(fates.arrived_ps[row])
            yield time_ps, _ERF_IPV4, ip_packet(rtp, (port, port), clp[row])


def _cell_records(cells: Cells, fates: Fates, vci: int, efci: NDArray[np.bool_] | None) -> _Records:
    layer, pdus = np.zeros(len(cells), np.uint8), {}
    if isinstance(cells, AdaptedCells):
        layer = cells.layer
        if cells.transport.aal == "aal5":
            pdus = {n: bytearray() for n in (0, 1) if not cells.transport.is_numbered(n)}
    # ERF leaves out the HEC, and outside AAL5 no cell ends a PDU.
    ends_pdu = cells.ends_pdu & np.isin(layer, list(pdus))
    clp = cells.clp if fates.clp is None else fates.clp
    payload_type = ends_pdu if efci is None else ends_pdu + _EFCI * efci
    headers = cell_headers(VPI, vci + layer.astype(np.uint32), payload_type, clp)[:, :4]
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


def _rm_records(channel: AbrRecord, vpi: int, vci: int) -> _Records:
    headers = [header[:4].tobytes() for header in cell_headers(vpi, vci, PAYLOAD_TYPE, (0, 1))]
    records = []
    for cell in channel.rm_cells:
        if cell.arrived_ps != NEVER:
            records.append((cell.arrived_ps, _ERF_CELL, headers[cell.clp] + cell.forward.payload()))
        if cell.backward:
            records.append(
                (cell.answered_ps, _BACKWARD, headers[cell.clp] + cell.backward.payload())
            )
    return iter(sorted(records))


def _cross_records(
    table: Mapping[str, NDArray[Any]], measured: list[str], abr: Mapping[ChannelName, AbrRecord]
) -> list[_Records]:
    """Each source is a virtual path, in the order of the table, and each copy a channel.

    One that sends packets is a UDP port instead.
    """
    flow, first_hop = table["flow"], table["first_hop"]
    crosses = ~np.isin(flow, measured)
    begins = np.ones(len(flow), np.bool_)
    begins[1:] = (flow[1:] != flow[:-1]) | (first_hop[1:] != first_hop[:-1])
    paths = VPI + np.cumsum(begins & crosses)
    firsts = np.flatnonzero(begins & crosses)
    path_of = {(flow[first], first_hop[first]): paths[first] for first in firsts}
    rm_records = [
        _rm_records(channel, path_of[name, hop], FIRST_VCI + copy)
        for (name, hop, copy), channel in abr.items()
        if (name, hop) in path_of
    ]
    return [_data_records(table, paths, crosses & (table.get("rm", 0) == 0)), *rm_records]


def _data_records(
    table: Mapping[str, NDArray[Any]], paths: NDArray[np.int64], wanted: NDArray[np.bool_]
) -> _Records:
    arrived_ps, payload_type = table["arrived_ps"], _EFCI * table.get("efci", 0)
    headers = cell_headers(paths, FIRST_VCI + table["copy"], payload_type, table["clp"])[:, :4]
    sizes = np.broadcast_to(table.get("size_bytes", CELL_BYTES), len(paths))
    arrived = np.flatnonzero(wanted & (arrived_ps != NEVER))
    for cell in arrived[np.argsort(arrived_ps[arrived], kind="stable")]:
        if (size := int(sizes[cell])) == CELL_BYTES:
            yield int(arrived_ps[cell]), _ERF_CELL, headers[cell].tobytes() + bytes(PAYLOAD_BYTES)
        else:
            data = bytes(max(size - IP_BYTES - UDP_BYTES, 0))
            ports = _FIRST_DYNAMIC_PORT + int(paths[cell]) % _DYNAMIC_PORTS, _DISCARD_PORT
            yield int(arrived_ps[cell]), _ERF_IPV4, ip_packet(data, ports, table["clp"][cell])


def _erf_record(time_ps: int, kind: int, body: bytes) -> bytes:
    """Only a PDU or packet near 64 kB has to be cut short."""
    kept = body[: _MAX_RECORD_BYTES - _ERF_HEADER_BYTES]
    size = _ERF_HEADER_BYTES + len(kept)
    kind, interface = (_ERF_CELL, 2) if kind == _BACKWARD else (kind, kind == _ERF_AAL5)
    flags = _ERF_VARYING_LENGTH | interface
    return (
        struct.pack("<QBB", (time_ps << 32) // PS_PER_SECOND, kind, flags)
        + struct.pack(">HHH", size, 0, min(len(body), _MAX_RECORD_BYTES))
        + kept
    )
