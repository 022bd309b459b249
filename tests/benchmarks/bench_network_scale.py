"""The batch engine's memory and time on a run of a thousand million cells."""

import resource
import sys
import time

from netsim import simulate
from tests.benchmarks.bench_network import poisson_queue
from tests.benchmarks.timing import report


def timed(duration):
    start = time.process_time()
    totals = simulate(poisson_queue(duration)).totals
    return time.process_time() - start, totals


def main():
    timed("1 s")
    # Short runs on both sides, as long in all as the long one, even out a drift in the machine.
    short = sum(timed("298.1 s")[0] for _ in range(5))
    long, totals = timed("2981 s")
    short += sum(timed("298.1 s")[0] for _ in range(5))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    detail = f"{totals['cells_sent']:,} cells in {long:.1f} s, loss ratio {totals['clr']:.5g}"
    report("Peak memory at 10⁹ cells, MB", peak_mb, at_most=500, detail=detail)
    report("Time for 10⁹ cells over that for 10⁸", 10 * long / short, at_most=11)


if __name__ == "__main__":
    main()
