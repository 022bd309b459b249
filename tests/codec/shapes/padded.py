"""Boundary blocks, and scipy's way of padding them. The benchmark uses these too."""

import numpy as np
from scipy.optimize import minimize

from codec.shapes.cost import estimate_betas, padding_cost
from codec.shapes.padding import BASIS, pad


def boundary_blocks(picture, count):
    """Flat blocks from random places, and what of each lies on one side of a random line."""
    random, (y, x) = np.random.default_rng(0), np.indices((8, 8)).reshape(2, -1)
    top, left = (random.integers(length - 8, size=(count, 1)) for length in picture.shape)
    angle, offset = random.uniform(0, 2 * np.pi, (count, 1)), random.uniform(-3, 3, (count, 1))
    inside = (y - 3.5) * np.sin(angle) + (x - 3.5) * np.cos(angle) > offset
    return picture[top + y, left + x] - 128.0, inside


def mean_cost(blocks, inside, step):
    pairs = zip(blocks @ BASIS.T / step, estimate_betas(blocks, inside, step), strict=True)
    return np.mean([padding_cost(levels, step, beta, np.empty(64)) for levels, beta in pairs])


def pad_by_scipy(blocks, inside, step, **options):
    blocks, slopes = pad(blocks, inside, "lowpass", step, None), np.empty(64)

    def cost_and_gradient(moves, levels, free, beta):
        return padding_cost(levels + free @ moves, step, beta, slopes), slopes @ free

    for block, outside, beta in zip(
        blocks, ~inside, estimate_betas(blocks, inside, step), strict=True
    ):
        moves = np.zeros(outside.sum())
        for weight in (0.0, beta):
            problem = (BASIS @ block / step, BASIS[:, outside], weight)
            moves = minimize(cost_and_gradient, moves, problem, "BFGS", True, options=options).x
        block[outside] += step * moves
    return blocks
