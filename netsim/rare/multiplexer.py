"""The losses of a batch of windows, as the batch engine's own multiplexer decides them."""

import numpy as np

from netsim.batch_engine.multiplexer import make_multiplexer
from netsim.cell import END_OF_TIME_PS, RECORD, Records
from netsim.compiled import kernel
from netsim.rare.mixture import LABEL_BITS, WATCHED, Batch
from netsim.rare.tilt import Integers
from netsim.topology import Topology
from netsim.units import CELL_BYTES

_CHUNK = 2**12
"""So many records stay in the processor's cache between being written and being served."""


def losses(topology: Topology, batch: Batch, clp: int, measured_ps: int) -> Integers:
    """For each window, the watched cells of one CLP that are lost in its last ``measured_ps``."""
    lost = _lost_keys(topology, batch.keys, clp)
    if not (clp and topology.network.hops[0].discard.kind == "pushout"):
        return _by_window(batch, lost[ages_ps(batch, lost) <= measured_ps])
    # A cell is pushed out some time after it came, so take away those pushed out too early.
    earlier = batch.keys[ages_ps(batch, batch.keys) > measured_ps]
    return _by_window(batch, lost) - _by_window(batch, _lost_keys(topology, earlier, clp))


def ages_ps(batch: Batch, keys: Integers) -> Integers:
    """How long before the end of its window each cell came."""
    return batch.zero_ps[0] - (keys >> LABEL_BITS) % batch.stride_ps


def _by_window(batch: Batch, keys: Integers) -> Integers:
    return np.bincount((keys >> LABEL_BITS) // batch.stride_ps, minlength=len(batch.zero_ps))


def _lost_keys(topology: Topology, keys: Integers, clp: int) -> Integers:
    multiplexer, records = make_multiplexer(topology, 0), np.zeros(_CHUNK, RECORD)
    lost, count = np.empty_like(keys), 0
    for first in range(0, len(keys), _CHUNK):
        cells, following = records[: len(keys) - first], first + _CHUNK
        _write(keys[first:following], cells)
        until_ps = int(keys[following]) >> LABEL_BITS if following < len(keys) else END_OF_TIME_PS
        for settled in multiplexer.serve(cells, until_ps):
            count += _collect(settled, WATCHED + clp, lost[count:])
    return lost[:count]


@kernel
def _write(keys: Integers, cells: Records) -> None:
    """A record carries its key as its serial number."""
    for index in range(len(keys)):
        cell, key = cells[index], keys[index]
        cell["label"] = 0
        cell["arrived_ps"], cell["serial"] = key >> LABEL_BITS, key
        cell["clp"], cell["size_bytes"] = key & 1, CELL_BYTES


@kernel
def _collect(cells: Records, label: int, lost: Integers) -> int:
    """Lists the keys of the lost cells that have a label, and counts them."""
    count = 0
    for index in range(len(cells)):
        if cells[index]["fate"] and cells[index]["serial"] % (1 << LABEL_BITS) == label:
            lost[count], count = cells[index]["serial"], count + 1
    return count
