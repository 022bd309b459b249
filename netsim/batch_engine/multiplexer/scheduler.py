"""Which queue sends next: by strict priority, or in a weighted round robin."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Record
from netsim.compiled import routine
from netsim.hops.schedulers import Queues

_STATE = np.dtype([("strict", np.int64), ("turn", np.int64), ("credit", np.int64)])


def make_scheduler(layout: Queues) -> NDArray[np.void]:
    return np.array([(layout.strict, len(layout.weights) - 1, 0)], _STATE)


@routine
def next_queue(scheduler: Record, queues: NDArray[np.void]) -> int:
    """One of them must have a cell. Strict priority is a round robin that always starts afresh."""
    if scheduler["strict"]:
        scheduler["turn"], scheduler["credit"] = 0, 1
    while not (scheduler["credit"] and queues[scheduler["turn"]]["length"]):
        scheduler["turn"] = scheduler["turn"] + 1 if scheduler["turn"] + 1 < len(queues) else 0
        scheduler["credit"] = queues[scheduler["turn"]]["weight"]
    scheduler["credit"] -= 1
    return scheduler["turn"]
