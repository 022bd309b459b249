"""Boundary blocks, and scipy's way of padding them. The benchmark uses these too."""

import numpy as np
from scipy.optimize import minimize

from codec.shapes.cost import estimate_beta, padding_cost
from codec.shapes.padding import BASIS, ESTIMATED, LOWPASS, pad


def boundary_blocks(picture, count):
    """Flat blocks from random places, each with what lies on one side of a random line."""
    random, (y, x), blocks = np.random.default_rng(0), np.indices((8, 8)) - 3.5, []
    for _ in range(count):
        top, left = random.integers(np.subtract(picture.shape, 8))
        angle = random.uniform(0, 2 * np.pi)
        inside = y * np.sin(angle) + x * np.cos(angle) > random.uniform(-3, 3)
        blocks.append((picture[top : top + 8, left : left + 8].ravel() - 128.0, inside.ravel()))
    return blocks


def padded(block, inside, method, step=16.0, beta=ESTIMATED):
    block = block.copy()
    pad(block, inside, method, step, beta)
    return block


def cost_of(block, inside, step):
    return padding_cost(
        BASIS @ block / step, step, estimate_beta(block, inside, step), np.empty(64)
    )


def padded_by_scipy(block, inside, step, **options):
    block, free, slopes = padded(block, inside, LOWPASS), BASIS[:, ~inside], np.empty(64)
    levels, moves = BASIS @ block / step, np.zeros(free.shape[1])

    def cost_and_gradient(moves, beta):
        return padding_cost(levels + free @ moves, step, beta, slopes), slopes @ free

    for beta in (0.0, estimate_beta(block, inside, step)):
        moves = minimize(cost_and_gradient, moves, (beta,), "BFGS", jac=True, options=options).x
    block[~inside] += step * moves
    return block
