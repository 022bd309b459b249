"""A stream of random numbers for each element, from the seed, the replication and its name."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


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
    """Of cells that arrive at one instant, the channel with the lowest lot goes first.

    A lot is a hash (SplitMix64's) of the channel's key and the instant, so it does not depend on
    how many were drawn before it.
    """
    lots = keys + time_ps.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    lots = (lots ^ (lots >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    lots = (lots ^ (lots >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return lots ^ (lots >> np.uint64(31))
