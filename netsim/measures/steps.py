"""The mean of a value that changes in steps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def step_means(from_ps: ArrayLike, values: ArrayLike, edges_ps: NDArray) -> NDArray[np.float64]:
    """Between each two edges. A value holds from its time to the next one's."""
    times_ps = np.append(from_ps, max(np.max(from_ps), edges_ps[-1]) + 1)
    integral = np.concatenate(([0], np.cumsum(np.diff(times_ps) * np.asarray(values))))
    return np.diff(np.interp(edges_ps, times_ps, integral)) / np.diff(edges_ps)
