"""Copying many spans of bytes at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


def copy_spans(
    source: NDArray[np.uint8],
    source_start: NDArray[np.int64],
    target: NDArray[np.uint8],
    target_start: NDArray[np.int64],
    sizes: NDArray[np.int64],
) -> None:
    """Copy ``sizes[i]`` bytes from ``source_start[i]`` to ``target_start[i]``, for every i."""
    # Spans of one size move as the rows of a matrix, which needs no index for each byte.
    by_size = np.argsort(sizes, kind="stable")
    for same in np.split(by_size, np.flatnonzero(np.diff(sizes[by_size], prepend=0)))[1:]:
        size = int(sizes[same[0]])
        rows = sliding_window_view(source, size)[source_start[same]]
        sliding_window_view(target, size, writeable=True)[target_start[same]] = rows
