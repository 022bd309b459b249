"""The compiled padding optimiser against scipy's BFGS, on the same blocks.

scipy gets every help: our compiled cost and analytic gradient, the same start, the same two
stages and the same tolerance. The cost is compared also with what its default tolerance reaches.
"""

import numpy as np
import pywt.data

from codec.shapes.bfgs import FLAT
from codec.shapes.padding import pad
from tests.benchmarks.timing import best_seconds, report
from tests.codec.shapes.padded import boundary_blocks, mean_cost, pad_by_scipy

BLOCKS = 300
CASES = (("camera", 10.0), ("aero", 20.0), ("ascent", 40.0))


def measure(picture, step):
    blocks, inside = boundary_blocks(getattr(pywt.data, picture)(), BLOCKS)
    case = f"{picture} at step {step:g}"
    rivals = (
        lambda: pad(blocks, inside, "optimal", step, None),
        lambda: pad_by_scipy(blocks, inside, step, gtol=FLAT),
    )
    ours, theirs = 1e6 * np.array(best_seconds(*rivals, rounds=2)) / BLOCKS
    detail = f"{ours:.0f} against {theirs:.0f} µs a block"
    report(f"padding speed / scipy's BFGS, {case}", theirs / ours, at_least=10, detail=detail)
    ours, alike = (mean_cost(rival(), inside, step) for rival in rivals)
    patient = mean_cost(pad_by_scipy(blocks, inside, step), inside, step)
    detail = f"{ours:.2f} against {alike:.2f} bits a block; {patient:.2f} at its own tolerance"
    excess = 100 * (ours / min(alike, patient) - 1)
    report(f"padding cost over scipy's (%), {case}", excess, at_most=1, detail=detail)


if __name__ == "__main__":
    for case in CASES:
        measure(*case)
