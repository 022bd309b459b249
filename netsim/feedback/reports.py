"""The receiver's reports, and their way back to the sender."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.hops.loss import Losses

Acknowledgement = tuple[int, int, int, int]
"""A cell's layer, its sequence number, when it arrived, and the marks that hops set on it."""


class Report(NamedTuple):
    """Every cell that arrived before ``made_ps``, less those of reports that got through."""

    made_ps: int
    arrived: list[Acknowledgement]


class WayBack:
    """Carries reports with a fixed delay, and loses some.

    A report repeats all earlier ones, so a lost one only delays its news. Its size is not modelled.
    """

    def __init__(self, delay_ps: int, losses: Losses | None, start_ps: int) -> None:
        self.delay_ps = delay_ps
        self._losses, self._start_ps = losses, start_ps
        self._untold: list[Acknowledgement] = []
        self._under_way: deque[Report] = deque()

    def send(self, now_ps: int, arrived: list[Acknowledgement]) -> None:
        self._untold += arrived
        if not (self._losses and self._losses.among(np.array([self._start_ps + now_ps]))[0]):
            self._under_way.append(Report(now_ps, self._untold))
            self._untold = []

    def receive(self, now_ps: int) -> Iterator[Report]:
        """The reports that have reached the sender by now."""
        while self._under_way and self._under_way[0].made_ps + self.delay_ps <= now_ps:
            yield self._under_way.popleft()
