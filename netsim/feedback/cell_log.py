"""Every cell that a call has sent. The network carries only a serial, which is its row here."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import AdaptedCells


class CellLog:
    """Keeps cells as packed records, since a long call sends many in small batches."""

    def __init__(self, like: AdaptedCells) -> None:
        arrays = {name: a for name, a in vars(like).items() if isinstance(a, np.ndarray)}
        columns = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
        self._like, self._names = like, list(arrays)
        self._dtype = np.dtype([*columns, ("resent", np.bool_)], align=True)
        self._bytes = bytearray()

    def records(self, cells: AdaptedCells) -> list[bytes]:
        """Each of these cells, ready to be added when it is sent."""
        records = np.zeros(len(cells), self._dtype)
        for name in self._names:
            records[name] = getattr(cells, name)
        return records.view(f"V{self._dtype.itemsize}").tolist()

    def add(self, records: list[bytes], sent_ps: list[int], resent: list[bool]) -> NDArray[np.void]:
        rows = np.frombuffer(packed := bytearray().join(records), self._dtype)
        rows["sent_ps"], rows["resent"] = sent_ps, resent
        self._bytes += packed
        return rows

    def rows(self, serial: NDArray[np.int64]) -> NDArray[np.void]:
        return np.frombuffer(self._bytes, self._dtype).take(serial)

    def cells(self, duration_ps: int) -> tuple[AdaptedCells, NDArray[np.bool_]]:
        """All the cells, and which of them are retransmissions. None can be added afterwards."""
        rows = np.frombuffer(self._bytes, self._dtype)
        columns: dict[str, Any] = {name: rows[name] for name in self._names}
        return replace(self._like, duration_ps=duration_ps, **columns), rows["resent"]
