"""A filter bank on a finite line: what lies past the ends, and the matrices that result."""

import numpy as np
from numpy.typing import NDArray

from codec.transforms.filters.bank import FilterBank
from codec.transforms.runs import BandedMatrix

Indices = NDArray[np.int64]


class Line:
    """The analysis and synthesis of ``length`` samples, mirrored at the ends or wrapped round.

    A mirrored two-channel bank gives as many coefficients as samples. Otherwise the last sample
    is repeated to fill the last block. Coefficients are ordered channel by channel, and with
    ``kept`` only the first so many channels are there. A line of one sample is left as it is.
    """

    def __init__(
        self, bank: FilterBank, length: int, mirrored: bool, kept: int | None = None
    ) -> None:
        self.bank, self.length = bank, length
        self._symmetry = bank.symmetry if mirrored else None
        blocks = -(-length // bank.channels)
        self._padded, self.counts = blocks * bank.channels, [blocks] * bank.channels
        if length == 1 or (bank.channels == 2 and self._symmetry):
            self._padded, self.counts = length, [blocks] + [length // 2] * (bank.channels - 1)
        self.counts = self.counts[:kept]

    def analysis(self) -> BandedMatrix:
        bank = self.bank
        if self._padded == 1:
            return BandedMatrix(np.zeros((1, 1), np.int64), np.ones((1, 1)))
        blocks = np.concatenate([np.arange(count) for count in self.counts])
        samples = bank.channels * blocks[:, None] + bank.start + np.arange(bank.analysis.shape[1])
        samples = self._mirror(2 * samples)[0] // 2 if self._symmetry else samples % self._padded
        weights = np.repeat(bank.analysis[: len(self.counts)], self.counts, axis=0)
        return BandedMatrix(np.minimum(samples, self.length - 1), weights)

    def synthesis(self) -> BandedMatrix:
        bank = self.bank
        if self._padded == 1:
            return self.analysis()
        overlap = -(-bank.synthesis.shape[1] // bank.channels)
        taps = np.pad(bank.synthesis, ((0, 0), (0, bank.channels)))
        offsets = np.arange(self.length)[:, None] - bank.start
        blocks = offsets // bank.channels - np.arange(overlap)
        sources, weights = [], []
        for channel, first in enumerate(np.cumsum([0, *self.counts[:-1]])):
            stored, signs = self._stored_blocks(channel, blocks)
            sources.append(first + stored)
            weights.append(signs * taps[channel, offsets - bank.channels * blocks])
        return BandedMatrix(np.hstack(sources), np.hstack(weights))

    def _stored_blocks(self, channel: int, blocks: Indices) -> tuple[Indices, Indices]:
        """The stored coefficient that each one past an end equals, and the sign between them."""
        count = self.counts[channel]
        if not self._symmetry:
            return blocks % count, np.ones_like(blocks)
        centre, sign = (part[channel] for part in self._symmetry)
        stride = 2 * self.bank.channels
        places, flipped = self._mirror(stride * blocks + centre)
        stored = (places - centre) // stride
        # An antisymmetric filter that is centred on the mirror gives 0, which is not stored.
        return np.minimum(stored, count - 1), np.where(flipped, sign, 1) * (stored < count)

    def _mirror(self, half_samples: Indices) -> tuple[Indices, NDArray[np.bool_]]:
        """Fold places, counted in half samples, into the line, and say which were flipped."""
        assert self._symmetry
        between = self._symmetry[0][0] % 2  # filters of even length mirror between two samples
        span = 2 * (self._padded - 1 + between)
        places = (half_samples + between) % (2 * span)
        flipped = places > span
        return np.where(flipped, 2 * span - places, places) - between, flipped
