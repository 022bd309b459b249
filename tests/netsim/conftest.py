import numpy as np
import pandas as pd
import pytest

from netsim import Cells, Fate, Flow, Network, simulate

MS = 10**9


@pytest.fixture(params=["batch", "cell"])
def engine(request):
    return request.param


@pytest.fixture
def flow():
    """A measured flow from its times in milliseconds. CLP and PDU ends are strings of 0 and 1."""

    def make(times_ms, clp=None, ends=None, name="video", sizes=None, ready_ms=None, **keys):
        sent_ps = np.round(np.multiply(times_ms, MS)).astype(np.int64)
        count = len(sent_ps)
        clp, ends = (np.array(list(b), np.uint8) for b in (clp or "0" * count, ends or "1" * count))
        frame, payload = np.zeros(count, np.int32), np.zeros((count, 48), np.uint8)
        length_ps = int(sent_ps.max(initial=0)) + MS
        ready_ps = sent_ps if ready_ms is None else np.multiply(ready_ms, MS)
        columns = (sent_ps, clp, ends > 0, frame, ready_ps, payload, length_ps)
        return Flow(name, Cells(*columns, size_bytes=sizes and np.array(sizes)), **keys)

    return make


@pytest.fixture
def story(engine):
    """Send flows through a hop of one cell a millisecond.

    Gives, for each cell of each flow, its arrival in milliseconds or the name of its fate.
    """

    def tell(*flows, network=None, policies=None, **hop):
        network = Network(engine=engine, hops=[{"rate": "424 kbit/s", **hop}], **(network or {}))
        stories = [
            [
                Fate(fate).name.lower() if fate else arrived_ps / MS
                for fate, arrived_ps in zip(fates.fate, fates.arrived_ps.tolist(), strict=True)
            ]
            for fates in simulate(network, flows, policies=policies).fates.values()
        ]
        return stories if len(flows) > 1 else stories[0]

    return tell


@pytest.fixture
def sent():
    """The table of the cells that one source sends onto a line of a cell a millisecond."""

    def table(duration, flows=(), seed=1, **source):
        network = Network(duration=duration, hops=[{"rate": "424 kbit/s", "traffic": [source]}])
        cells = pd.DataFrame(simulate(network, flows, seed=seed, keep_cells=True).tables["cells"])
        return cells[cells.flow == source["kind"]]

    return table
