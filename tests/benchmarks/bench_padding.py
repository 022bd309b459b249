"""The compiled padding optimiser against scipy's BFGS, on the same blocks.

scipy gets every help: our compiled cost and analytic gradient, the same start, the same two
stages and the same tolerance. The cost is compared also with what its default tolerance reaches.
"""

import numpy as np
import pywt.data

from codec.shapes.bfgs import FLAT
from codec.shapes.padding import ESTIMATED, OPTIMAL
from tests.benchmarks.timing import best_seconds, report
from tests.codec.shapes.padded import boundary_blocks, cost_of, padded, padded_by_scipy

BLOCKS, STEPS = 200, (10.0, 20.0, 40.0)


def measure(step):
    blocks = boundary_blocks(pywt.data.camera(), BLOCKS)
    rivals = (
        lambda: [padded(*block, OPTIMAL, step, ESTIMATED) for block in blocks],
        lambda: [padded_by_scipy(*block, step, gtol=FLAT) for block in blocks],
    )
    ours, theirs = 1e6 * np.array(best_seconds(*rivals, rounds=2)) / BLOCKS
    detail = f"{ours:.0f} against {theirs:.0f} µs a block"
    report(
        f"padding speed / scipy's BFGS, step {step:g}", theirs / ours, at_least=10, detail=detail
    )

    def mean_cost(results):
        return np.mean([cost_of(x, b[1], step) for x, b in zip(results, blocks, strict=True)])

    ours, alike = (mean_cost(rival()) for rival in rivals)
    patient = mean_cost([padded_by_scipy(*block, step) for block in blocks])
    detail = f"{ours:.2f} against {alike:.2f} bits a block; {patient:.2f} at its own tolerance"
    excess = 100 * (ours / min(alike, patient) - 1)
    report(f"padding cost over scipy's (%), step {step:g}", excess, at_most=1, detail=detail)


if __name__ == "__main__":
    for step in STEPS:
        measure(step)
