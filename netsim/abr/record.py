"""What an ABR channel did in a run. Times are on the network's clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.abr.rm_cell import RmCell

ChannelName = tuple[str, int, int]
"""The flow's name, its first hop and the number of the copy."""


class RmJourney(NamedTuple):
    """An RM cell's way there and back. The time of an end that it never reached is `NEVER`."""

    serial: int
    sent_ps: int
    arrived_ps: int
    answered_ps: int
    clp: int
    forward: RmCell
    backward: RmCell | None


@dataclass(frozen=True)
class AbrRecord:
    changed_ps: Sequence[int]
    allowed_bps: Sequence[float]
    """The allowed cell rate from each of those times on."""
    rm_cells: list[RmJourney] = field(default_factory=list)
    """For a measured flow, and for cross traffic if cells are kept."""
    efci_serials: list[int] = field(default_factory=list)
    """The data cells of a measured flow that were marked. Serials count the RM cells too."""

    def is_data(self, data_cells: int) -> NDArray[np.bool_]:
        """For each serial of a channel that sent so many data cells."""
        is_data = np.ones(data_cells + len(self.rm_cells), np.bool_)
        is_data[[journey.serial for journey in self.rm_cells]] = False
        return is_data

    def efci(self, data_cells: int) -> NDArray[np.bool_]:
        """For each data cell, whether a switch marked it."""
        return np.isin(np.flatnonzero(self.is_data(data_cells)), self.efci_serials)
