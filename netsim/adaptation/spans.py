"""Copying many spans of bytes at once."""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel


@kernel
def copy_spans(
    source: NDArray[np.uint8],
    source_start: NDArray[np.int64],
    target: NDArray[np.uint8],
    target_start: NDArray[np.int64],
    sizes: NDArray[np.int64],
) -> None:
    """Copy ``sizes[i]`` bytes from ``source_start[i]`` to ``target_start[i]``, for every i."""
    for span in range(len(sizes)):
        # Slices indexed from 0 need no test for a negative index, so the loop becomes SIMD.
        read = source[source_start[span] : source_start[span] + sizes[span]]
        written = target[target_start[span] : target_start[span] + sizes[span]]
        for byte in range(min(len(read), len(written))):
            written[byte] = read[byte]
