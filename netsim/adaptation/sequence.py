"""Sequence numbers, by which a receiver puts each cell of a channel in its place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal1
from netsim.adaptation.transport import NUMBER_BYTES, Transport
from netsim.compiled import kernel

_REPEAT = -1


class Segments(NamedTuple):
    """Cells of one channel as the receiver holds them, without their headers."""

    data: NDArray[np.uint8]
    place: NDArray[np.int64]
    """Where each belongs in the channel, by the receiver's own count."""
    known_ps: NDArray[np.int64]
    """When it arrived or was recovered."""
    label: NDArray[np.int64]
    """See `ArrivedCells.label`."""

    def take(self, rows: NDArray[np.int64]) -> "Segments":
        return Segments._make(column.take(rows, axis=0) for column in self)

    def after(self, earlier: "Segments | None") -> "Segments":
        if earlier is None or not len(earlier.place):
            return self
        return Segments._make(np.concatenate((earlier[n], self[n])) for n in range(len(self)))


class Numbering:
    """The two bytes in front of a numbered cell's data.

    They hold 16 bits under `sequence_numbers`, and otherwise AAL1's header extended to 12.
    """

    def __init__(self, transport: Transport, layer: int) -> None:
        self._plain = transport.has_plain_numbers
        code = transport.code(layer)
        # Whole blocks and whole rounds of the AAL1 count, so that no gap puts either out of step.
        period = int(np.lcm(code.data + code.parity if code else 1, aal1.COUNT_MODULUS))
        self.modulus = (256**NUMBER_BYTES if self._plain else aal1.LONG_MODULUS) // period * period

    def write(self, segments: NDArray[np.uint8], place: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The payloads of cells with this data, at these places in their channel."""
        if not self._plain:
            return aal1.add_long_headers(segments, place % self.modulus)
        numbers = (place % self.modulus).astype(">u2").view(np.uint8).reshape(-1, NUMBER_BYTES)
        return np.concatenate((numbers, segments), axis=1)

    def read(self, payload: NDArray[np.uint8]) -> NDArray[np.int64]:
        """The numbers that `write` wrote."""
        if not self._plain:
            return aal1.read_long_headers(payload)
        return payload[:, 0].astype(np.int64) << 8 | payload[:, 1]

    def strip(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The data that `write` was given."""
        return payload[:, NUMBER_BYTES:]


class Sequencer:
    """Turns the numbers of arriving cells into places, and drops cells that come twice."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self.highest = -1
        self._places = np.full(numbering.modulus, -1)
        self._samples = np.zeros(numbering.modulus, np.uint64)

    @property
    def oldest(self) -> int:
        """No cell can still be put before this place."""
        return self.highest - self._numbering.modulus // 2

    def place(
        self, payload: NDArray[np.uint8], arrived_ps: NDArray[np.int64], label: NDArray[np.int64]
    ) -> Segments:
        numbers, data = self._numbering.read(payload), self._numbering.strip(payload)
        samples = data[:, :8].view(np.uint64)[:, 0].copy()
        self.highest = _unwrap(numbers, samples, self.highest, self._places, self._samples)
        segments = Segments(data, numbers, arrived_ps, label)
        is_new = numbers != _REPEAT
        return segments if is_new.all() else segments.take(np.flatnonzero(is_new))


@kernel
def _unwrap(
    numbers: NDArray[np.int64],
    samples: NDArray[np.uint64],
    highest: int,
    held_places: NDArray[np.int64],
    held_samples: NDArray[np.uint64],
) -> int:
    """Replace each number by its place, and give the highest place so far.

    A number a little behind the highest fills a gap, or repeats a cell. If its place holds other
    bytes, the count has instead come round during a long outage.
    """
    modulus = len(held_places)
    highest_number = highest % modulus
    for index, number in enumerate(numbers):
        behind = highest_number - number + (modulus if number > highest_number else 0)
        place = highest - behind
        recent = place >= 0 and behind < modulus // 2
        if recent and held_places[number] == place and held_samples[number] == samples[index]:
            numbers[index] = _REPEAT
            continue
        if not recent or held_places[number] == place:
            highest = place = place + modulus
            highest_number = number
        numbers[index] = held_places[number] = place
        held_samples[number] = samples[index]
    return highest
