"""A stream of random numbers for each element, from the seed, the replication and its name."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel, routine


@dataclass(frozen=True)
class Streams:
    """An element keeps its stream whatever else the network holds, and in whatever order."""

    seed: int
    replication: int

    def generator(self, *name: str | int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(self.key(*name)))

    def key(self, *name: str | int) -> int:
        """64 random bits."""
        text = ascii((int(self.seed), int(self.replication), *name))
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def tie_breakers(keys: NDArray[np.uint64], time_ps: NDArray[np.int64]) -> NDArray[np.uint64]:
    """`tie_breaker` for each of several cells."""
    draws = np.empty_like(keys)
    _draw_each(keys, np.ascontiguousarray(time_ps), draws)
    return draws


@routine
def tie_breaker(key: np.uint64, time_ps: int) -> np.uint64:
    """Of cells that arrive at one instant, the channel with the lowest draw goes first.

    A draw depends on the channel's key and the instant, and not on how many came before it.
    """
    return split_mix(key, time_ps)


@routine
def split_mix(seed: np.uint64, index: int) -> np.uint64:
    """Any number of a SplitMix64 stream (Steele, Lea and Flood 2014), without those before it."""
    bits = seed + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@kernel
def _draw_each(
    keys: NDArray[np.uint64], time_ps: NDArray[np.int64], draws: NDArray[np.uint64]
) -> None:
    for index in range(len(keys)):
        draws[index] = tie_breaker(keys[index], time_ps[index])
