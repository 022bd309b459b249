"""Trees of filter banks, flattened into parallel channels (Katto 1991, 2.2.1 and 3.3.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from analysis.banks.sources import Source, Values
from codec.settings import CodecInputError
from codec.transforms.filters.bank import FilterBank, cascade
from codec.transforms.filters.blocks import dct
from codec.transforms.quincunx import cascade_stages, stage_filters
from codec.transforms.separable import frequency_rank

DCT_SIZE = 8
MOST_LAGS = 4096**2


class Channel(NamedTuple):
    """One band's terms in the unified coding gain."""

    name: str
    share: float
    """α: its coefficients for each sample of the source."""
    variance: float
    """A: of its coefficients, for a source of unit variance."""
    product_energy: float
    """B/α by the product rule (eq. 3.22): the product of each stage's synthesis energy."""
    exact_energy: float
    """B/α exactly: the energy of the cascaded synthesis filter."""


@dataclass(frozen=True, eq=False)
class _Path:
    """The filters that lead to a band along one axis."""

    analysis: Values
    synthesis: Values
    product_energy: float = 1.0
    spacing: int = 1

    def then(self, bank: FilterBank, channel: int) -> "_Path":
        synthesis = bank.synthesis[channel]
        return _Path(
            cascade(self.analysis, bank.analysis[channel], self.spacing),
            cascade(self.synthesis, synthesis, self.spacing),
            self.product_energy * (synthesis @ synthesis),
            self.spacing * bank.channels,
        )

    @cached_property
    def lag_weights(self) -> Values:
        """What the correlation at each lag from 0 up adds to the variance of the output."""
        weights = 2 * np.correlate(self.analysis, self.analysis, "full")[len(self.analysis) - 1 :]
        weights[0] /= 2
        return weights


_UNFILTERED = _Path(np.ones(1), np.ones(1))


def _routes(outputs: Sequence, levels: int, full: bool) -> list[tuple]:
    """The outputs that lead to each band, the lowest band first."""
    if full:
        return list(product(outputs, repeat=levels))
    lowest = (outputs[0],) * levels
    others = [(*lowest[:depth], high) for depth in reversed(range(levels)) for high in outputs[1:]]
    return [lowest, *others]


def _separable_bands(
    bank: FilterBank, dimensions: int, levels: int, full: bool, with_dct: str
) -> Iterator[tuple[str, Sequence[_Path]]]:
    """Each band's name, and its path along the rows and then, in a picture, down the columns."""

    @cache
    def path(channels: tuple[int, ...]) -> _Path:
        return path(channels[:-1]).then(bank, channels[-1]) if channels else _UNFILTERED

    @cache
    def coefficients(channels: tuple[int, ...]) -> list[_Path]:
        return [path(channels).then(dct(DCT_SIZE), k) for k in range(DCT_SIZE)]

    outputs = [output[::-1] for output in product(range(bank.channels), repeat=dimensions)]
    for index, route in enumerate(_routes(outputs, levels, full)):
        axes = [tuple(output[axis] for output in route) for axis in range(dimensions)]
        ranks = [frequency_rank(bank, channels) for channels in axes]
        if full:
            name = "".join(f"{letter}{rank}" for letter, rank in zip("HV", ranks, strict=False))
        else:
            name = "".join("LH"[rank] for rank in ranks) + str(len(route))
        if with_dct == "all" or (with_dct == "low" and index == 0):
            for number, paths in enumerate(product(*map(coefficients, axes))):
                yield f"{name}.{number}", paths
        else:
            yield name, [path(channels) for channels in axes]


def separable_channels(
    bank: FilterBank, source: Source, levels: int, full: bool = False, with_dct: str = "none"
) -> list[Channel]:
    """The channels of a bank applied along each of the source's dimensions."""
    bands = list(_separable_bands(bank, source.dimensions, levels, full, with_dct))
    reach = max(len(path.analysis) for _, paths in bands for path in paths)
    if reach**source.dimensions > MOST_LAGS:
        raise CodecInputError(f"the cascaded filters are {reach} taps long; use fewer levels")
    lags = np.arange(reach)
    table = source.correlation(lags[: reach if source.dimensions == 2 else 1, None], lags)

    @cache
    def after_rows(path: _Path) -> Values:
        return table[:, : len(path.analysis)] @ path.lag_weights

    channels = []
    for name, paths in bands:
        down = (paths[1] if source.dimensions == 2 else _UNFILTERED).lag_weights
        channels.append(
            Channel(
                name,
                1 / prod(path.spacing for path in paths),
                float(after_rows(paths[0])[: len(down)] @ down),
                float(prod(path.product_energy for path in paths)),
                float(prod(path.synthesis @ path.synthesis for path in paths)),
            )
        )
    return channels


def quincunx_channels(source: Source, levels: int, full: bool) -> list[Channel]:
    """The channels of the quincunx bank. A level is two stages, as in a picture's transform."""
    from scipy.signal import fftconvolve

    analysis, synthesis = stage_filters()
    channels = []
    for route in _routes((0, 1), 2 * levels, full):
        taps = cascade_stages([analysis[output] for output in route])
        rows, columns = (np.abs(np.arange(1 - size, size)) for size in taps.shape)
        terms = fftconvolve(taps, np.flip(taps)) * source.correlation(rows[:, None], columns)
        stages = [synthesis[output] for output in route]
        channels.append(
            Channel(
                "Q" + "".join("LH"[output] for output in route),
                0.5 ** len(route),
                float(terms.sum()),
                float(prod(np.sum(stage**2) for stage in stages)),
                float(np.sum(cascade_stages(stages) ** 2)),
            )
        )
    return channels


def klt_channels(source: Source, size: int) -> list[Channel]:
    """The Karhunen–Loève transform of blocks: its variances are the covariance's eigenvalues."""
    places = np.argwhere(np.ones((size if source.dimensions == 2 else 1, size)))
    variances = np.linalg.eigvalsh(source.covariance(places))[::-1].tolist()
    return [Channel(f"K{k}", 1 / len(places), value, 1, 1) for k, value in enumerate(variances)]


def prediction_channel(source: Source, neighbours: Sequence[tuple[int, int]]) -> Channel:
    """Closed-loop DPCM with the best weights for the samples so many rows and columns back."""
    usable = [place for place in neighbours if source.dimensions == 2 or place[0] == 0]
    covariance = source.covariance(np.array([(0, 0), *usable]))
    weights = np.linalg.lstsq(covariance[1:, 1:], covariance[0, 1:])[0]
    return Channel("error", 1, float(1 - weights @ covariance[0, 1:]), 1, 1)
