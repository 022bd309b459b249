"""The source rules: when a cell may leave, when it is an RM cell, and what an answer changes."""

from array import array

from netsim.abr.rm_cell import RmCell, rate_word, word_rate
from netsim.abr.settings import TCR, Abr
from netsim.cell import END_OF_TIME_PS
from netsim.units import CELL_BITS, PS_PER_SECOND

MRM, TRM_PS = 2, PS_PER_SECOND // 10
"""An RM cell is also due once both so many data cells and so much time have passed."""
ADTF_PS = PS_PER_SECOND // 2
"""A source that has been idle for longer goes back to its initial rate."""


class AbrSource:
    """Rates are in cells a second."""

    def __init__(self, settings: Abr, start_ps: int) -> None:
        assert settings.pcr
        assert settings.icr
        self._settings, self._pcr = settings, settings.pcr / CELL_BITS
        self._icr, self._least = settings.icr / CELL_BITS, max(settings.mcr / CELL_BITS, TCR)
        self.rm_cell = RmCell(rate_word(self._pcr), 0, rate_word(settings.mcr / CELL_BITS))
        """A forward RM cell, but for its CCR."""
        self.changed_ps, self.allowed_bps = array("q"), array("d")
        """The allowed rate from each of those times on."""
        self._last_cell_ps, self._last_rm_ps = -END_OF_TIME_PS, start_ps
        self._data_left = self._unanswered = 0
        self.acr = 0.0
        """The allowed cell rate."""
        self._allow(self._icr, start_ps)

    @property
    def slot_ps(self) -> int:
        """The earliest that its next in-rate cell may leave."""
        return self._last_cell_ps + self.gap_ps

    @property
    def out_of_rate_ps(self) -> int:
        """When it may send an extra RM cell, if its own are too rare to ask for more in time."""
        is_slow = (MRM + 1) * self.gap_ps > TRM_PS
        return self._last_rm_ps + PS_PER_SECOND // TCR if is_slow else END_OF_TIME_PS

    def data_slots(self, now_ps: int) -> int:
        """How many slots take data before an RM cell is due, if each from now on is used."""
        until_mrm = MRM - (self._settings.nrm - 1 - self._data_left)
        until_trm = -((now_ps - self._last_rm_ps - TRM_PS) // self.gap_ps)
        return min(self._data_left, max(until_mrm, until_trm, 0))

    def send_data(self, first_ps: int, count: int) -> None:
        self._data_left -= count
        self._last_cell_ps = first_ps + (count - 1) * self.gap_ps

    def send_rm(self, now_ps: int, in_rate: bool) -> int:
        """Gives the CCR that the forward RM cell carries."""
        if self.acr > self._icr and now_ps - self._last_rm_ps > ADTF_PS:
            self._allow(self._icr, now_ps)
        if self._unanswered >= self._settings.crm:
            self._allow(self.acr * (1 - self._settings.cdf), now_ps)
        self._last_rm_ps, self._unanswered = now_ps, self._unanswered + 1
        if in_rate:
            self._last_cell_ps, self._data_left = now_ps, self._settings.nrm - 1
        return self._ccr

    def hear(self, answer: RmCell, now_ps: int) -> None:
        """Take a backward RM cell."""
        rate, self._unanswered = self.acr, 0
        if answer.ci:
            rate *= 1 - self._settings.rdf
        elif not answer.ni:
            rate += self._settings.rif * self._pcr
        self._allow(min(rate, word_rate(answer.er), self._pcr), now_ps)

    def _allow(self, rate: float, now_ps: int) -> None:
        if (rate := max(rate, self._least)) != self.acr:
            self.acr, self._ccr, self.gap_ps = rate, rate_word(rate), round(PS_PER_SECOND / rate)
            self.changed_ps.append(now_ps)
            self.allowed_bps.append(rate * CELL_BITS)
