"""A flow's allowed, sent and received rate over time: the rows of rates.csv."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.flows import NEVER
from netsim.measures.steps import step_means
from netsim.units import CELL_BYTES, PS_PER_SECOND
from scenarios.pipeline.delivery import Delivery

_BIN_S = 0.2


def rate_columns(delivery: Delivery) -> dict[str, Any]:
    """Means over about 200 ms. That is whole frame periods, or bursts would beat with the bins."""
    cells, fates, fps = delivery.cells, delivery.fates, delivery.coded.setup.format.fps
    bin_s = max(round(_BIN_S * fps), 1) / fps
    count = max(int(delivery.coded.setup.frames / fps / bin_s), 1)
    edges_ps = np.array([int(n * bin_s * PS_PER_SECOND) for n in range(count + 1)])

    rm_sent_ps, rm_arrived_ps = delivery.rm_times_ps
    sizes = np.append(cells.wire_bytes, np.full(len(rm_sent_ps), CELL_BYTES))

    def kbps(times_ps: NDArray[np.int64]) -> NDArray[np.float64]:
        counted = (times_ps != NEVER) & (times_ps < edges_ps[-1])
        bins = edges_ps.searchsorted(times_ps[counted], "right") - 1
        return np.bincount(bins, sizes[counted], count) * 8 / 1000 / float(bin_s)

    columns = {
        "flow": [delivery.flow.name] * count,
        "time_s": (fates.start_ps + (edges_ps[:-1] + edges_ps[1:]) // 2) / PS_PER_SECOND,
        "sent_kbps": kbps(np.append(cells.sent_ps, rm_sent_ps)),
        "received_kbps": kbps(np.append(fates.arrived_ps, rm_arrived_ps)),
    }
    if delivery.reactions and len((call := delivery.reactions.call).target_ps):
        columns["allowed_kbps"] = step_means(call.target_ps, call.target_bps, edges_ps) / 1000
    return columns
