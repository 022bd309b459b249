"""Two-channel banks of greatest coding gain under perfect reconstruction (Katto 1991, 4.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.banks.channels import separable_channels
from analysis.banks.gain import Gain, Norms, check_choice, check_levels
from analysis.banks.sources import Source, Values, ar1
from codec.settings import CodecInputError
from codec.transforms import FilterBank, FilterTaps
from codec.transforms.settings import MOST_LEVELS

MOST_TAPS = 64
MOST_STARTS = 1000
FEASIBLE = 1e-9
TAP_SCATTER = 0.05


@dataclass(frozen=True)
class _LinearPhase:
    """Symmetric filters, as taps from the centre outwards, constrained to meet eq. 4.39."""

    lengths: tuple[int, int]
    regular: bool

    def filters(self, free: Values) -> tuple[Values, Values]:
        halves = np.split(free, [(self.lengths[0] + 1) // 2])
        h0, g0 = (np.concatenate([half[::-1], half[self.lengths[0] % 2 :]]) for half in halves)
        return h0, g0

    def violations(self, free: Values) -> Values:
        h0, g0 = self.filters(free)
        errors = np.convolve(h0, g0)[sum(self.lengths) // 2 - 1 :: 2]
        errors[0] -= 1
        extra = [h0.sum() - np.sqrt(2)]  # the gain would leave h0's scale open
        if self.regular and len(g0) % 2:  # an even length has its zero at π already
            extra.append(g0[::2].sum() - g0[1::2].sum())
        return np.concatenate([errors, extra])

    def start(self, random: np.random.Generator) -> Values:
        """Windowed ideal low-pass filters, scattered at random."""
        halves = []
        for length in self.lengths:
            places = np.arange(length // 2, length) - (length - 1) / 2
            ideal = np.sinc(places / 2) / np.sqrt(2) + random.normal(0, TAP_SCATTER, len(places))
            halves.append(ideal * np.exp(-((3 * places / length) ** 2)))
        return np.concatenate(halves)

    def taps(self, free: Values) -> FilterTaps:
        h0, g0 = self.filters(free)
        return FilterTaps(h0=(h0 / h0.sum()).tolist(), g0=(g0 * h0.sum()).tolist())


@dataclass(frozen=True)
class _Orthogonal:
    """A lattice of rotations, which meets eq. 4.60 at any angles. Regular ones sum to π/4."""

    length: int
    regular: bool

    def filters(self, free: Values) -> tuple[Values, Values]:
        h0 = np.array([np.cos(free[0]), np.sin(free[0])])
        for angle in free[1:]:
            h1 = h0[::-1] * (-1.0) ** np.arange(1, len(h0) + 1)
            h0 = np.append(np.cos(angle) * h0, [0, 0])
            h0[2:] += np.sin(angle) * h1
        return h0, h0[::-1]

    def violations(self, free: Values) -> Values:
        return np.array([free.sum() - np.pi / 4] if self.regular else [])

    def start(self, random: np.random.Generator) -> Values:
        """Angles that alternate and shrink, as those of a smooth filter of least delay do."""
        count = self.length // 2
        angles = (-random.uniform(0.4, 0.8)) ** np.arange(count) * random.uniform(0.8, 1.2, count)
        angles[0] += np.pi / 4 - angles.sum()
        return angles

    def taps(self, free: Values) -> FilterTaps:
        # Reversed, it has the same gain. Take the one whose energy comes first, as eq. 4.65 does.
        h0 = min(self.filters(free), key=lambda taps: taps**2 @ np.arange(len(taps)))
        return FilterTaps(h0=(h0 * np.sign(h0.sum())).tolist())


def _unaligned_bank(h0: Values, g0: Values) -> FilterBank:
    """The four filters without their relative delays, which the gain does not depend on."""
    low = np.zeros((2, max(len(h0), len(g0))))
    low[0, : len(h0)], low[1, : len(g0)] = h0, g0
    high = low[::-1] * (-1.0) ** np.arange(low.shape[1])
    return FilterBank(np.array([low[0], high[0]]), np.array([low[1], high[1]]), 0)


def _family(
    taps: int | tuple[int, int], orthogonal: bool, regular: bool
) -> _LinearPhase | _Orthogonal:
    m, n = (taps, taps) if isinstance(taps, int) else taps
    if not (1 <= m <= MOST_TAPS and 1 <= n <= MOST_TAPS and m + n >= 4):
        raise CodecInputError(
            f"{m}x{n} taps: give each filter 1 to {MOST_TAPS}, and both 4 or more"
        )
    if orthogonal and (m != n or m % 2):
        even = max(m, n) + max(m, n) % 2
        raise CodecInputError(
            f"an orthogonal bank has one even length, such as {even}, not {m}x{n}"
        )
    if (m + n) % 4:
        below = n - (m + n) % 4
        nearest = " or ".join(f"{m}x{other}" for other in (below, below + 4) if other > 0)
        raise CodecInputError(
            f"no linear-phase bank has {m}x{n} taps: the lengths must be both odd or both even, "
            f"and sum to a multiple of 4. Try {nearest}"
        )
    if regular and n == 1:
        raise CodecInputError("a g0 of one tap cannot be regular; give it 3, or drop regularity")
    return _Orthogonal(m, regular) if orthogonal else _LinearPhase((m, n), regular)


def design_bank(
    taps: int | tuple[int, int],
    source: Source | None = None,
    *,
    orthogonal: bool = False,
    regular: bool = True,
    levels: int = 3,
    norms: Norms = "product",
    starts: int = 16,
    seed: int = 1,
) -> FilterTaps:
    """The best bank found for a pyramid, with these lengths of h0 and g0.

    It has linear phase unless it is ``orthogonal``. A ``regular`` bank keeps a flat picture out of
    its high band. The search is local, from ``starts`` random places.
    """
    from scipy.optimize import minimize

    family, source = _family(taps, orthogonal, regular), source or ar1()
    check_levels(levels, MOST_LEVELS)
    check_choice("norms", norms, Norms)
    if not 1 <= starts <= MOST_STARTS or seed < 0:
        raise CodecInputError(f"give 1 to {MOST_STARTS} starts, and a seed that is not negative")

    def loss_db(free: Values) -> float:
        bank = _unaligned_bank(*family.filters(free))
        return -Gain.of(separable_channels(bank, source, levels), norms).db

    constraint: Any = {"type": "eq", "fun": family.violations}
    random, found = np.random.default_rng(seed), []
    for _ in range(starts):
        with np.errstate(all="ignore"):  # a trial step may be wild
            result = minimize(
                loss_db,
                family.start(random),
                method="SLSQP",
                constraints=constraint,
                options={"maxiter": 300, "ftol": 1e-11},
            )
        if np.abs(family.violations(result.x)).max(initial=0) < FEASIBLE:
            found.append(result.x)
    if not found:
        raise CodecInputError(f"none of {starts} starts reached a bank; use more, or fewer taps")
    return family.taps(min(found, key=loss_db))
