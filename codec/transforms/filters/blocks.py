"""Block and lapped transforms as filter banks."""

import numpy as np

from codec.transforms.filters.bank import FilterBank, Taps

LOT_CORRELATION = 0.95


def _orthogonal(basis: Taps) -> FilterBank:
    """Centre an orthonormal basis on its block, and scale it so that channel 0 is the mean."""
    size, length = basis.shape
    gain = basis[0].sum()
    return FilterBank(basis / gain, basis * gain, (size - length) // 2)


def _cosines(size: int) -> Taps:
    basis = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def dct(size: int) -> FilterBank:
    return _orthogonal(_cosines(size))


def lot(size: int) -> FilterBank:
    """Malvar's lapped orthogonal transform, its odd functions turned to suit an AR(1) source.

    Turning the even ones too would let a flat picture leak out of channel 0.
    """
    cosines = _cosines(size)
    half = (cosines[0::2] - cosines[1::2]) / 2
    places = np.arange(2 * size)
    covariance = LOT_CORRELATION ** np.abs(places[:, None] - places)
    even, odd = np.hstack([half, half[:, ::-1]]), np.hstack([half, -half[:, ::-1]])
    rotation = np.linalg.eigh(odd @ covariance @ odd.T)[1].T[::-1]
    # LAPACK builds differ in the signs of eigenvectors; encoder and decoder must not.
    rotation *= np.sign(np.diag(rotation))[:, None]
    return _orthogonal(np.stack([even, rotation @ odd], axis=1).reshape(size, -1))


def mlt(size: int) -> FilterBank:
    """Malvar's modulated lapped transform, with the sine window."""
    places = np.arange(2 * size) + 0.5
    window = np.sqrt(2 / size) * np.sin(np.pi * places / (2 * size))
    phases = np.outer(np.arange(size) + 0.5, places + size / 2)
    return _orthogonal(window * np.cos(np.pi * phases / size))
