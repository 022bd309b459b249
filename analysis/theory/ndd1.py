"""The N·D/D/1 queue: periodic sources with independent, uniform phases."""

import math


def ndd1_tail(sources: int, period: float, work: float) -> float:
    """The chance that the unfinished work exceeds ``work``, with no limit on the buffer.

    ``period`` and ``work`` are in service times. The formula is Roberts and Virtamo's (1991).
    """
    if not 0 <= sources < period or work < 0:
        raise ValueError("the sources must load the line below 1, and the work may not be negative")
    total = 0.0
    for arrivals in range(math.floor(work) + 1, sources + 1):
        share, others = (arrivals - work) / period, sources - arrivals
        log_ways = math.lgamma(sources + 1) - math.lgamma(arrivals + 1) - math.lgamma(others + 1)
        binomial = math.exp(log_ways + arrivals * math.log(share) + others * math.log1p(-share))
        total += binomial * (period - sources + work) / (period - arrivals + work)
    return total
