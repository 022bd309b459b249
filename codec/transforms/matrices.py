"""Any transform as a pair of matrices (Katto 1991, section 2.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec.transforms.bands import Transform

MOST_SAMPLES = 4096


@dataclass(frozen=True)
class Matrices:
    """H takes a plane, row by row, to its bands, one after another. G takes them back."""

    analysis: NDArray[np.float64]
    synthesis: NDArray[np.float64]

    def reconstruction_error(self) -> float:
        """The largest entry of G·H − I (eq. 2.14)."""
        product = self.synthesis @ self.analysis
        return float(np.abs(product - np.eye(len(product))).max())

    def orthogonality_error(self) -> float:
        """The largest entry of H·Hᵗ − I (eq. 2.12), with the rows of H scaled to unit length."""
        lengths = np.linalg.norm(self.analysis, axis=1)
        unit = self.analysis[lengths > 1e-12] / lengths[lengths > 1e-12, None]
        return float(np.abs(unit @ unit.T - np.eye(len(unit))).max())


def as_matrices(transform: Transform) -> Matrices:
    """Read the matrices off the responses to impulses. Use a plane of one row for one dimension."""
    shapes = [band.shape for band in transform.bands]
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    if ends[-1] > MOST_SAMPLES:
        raise ValueError(f"{ends[-1]} coefficients are too many: the limit is {MOST_SAMPLES}")
    planes = [
        transform.inverse(list(map(np.reshape, np.split(impulse, ends[:-1]), shapes)))
        for impulse in np.eye(ends[-1])
    ]
    responses = [
        np.concatenate(transform.forward(impulse.reshape(planes[0].shape)), axis=None)
        for impulse in np.eye(planes[0].size)
    ]
    return Matrices(np.array(responses).T, np.reshape(planes, (ends[-1], -1)).T)
