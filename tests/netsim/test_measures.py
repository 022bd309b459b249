"""The streaming meters against plain sums over the table of all cells."""

from collections import Counter
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from netsim import Network, simulate

WARMUP_PS, END_PS = 10**12, 5 * 10**12


@pytest.fixture(scope="module", params=["threshold", "pushout"])
def tables(request):
    traffic = [
        {"kind": "onoff", "load": 0.2, "count": 3, "clp": 1, "pdu": 4},
        {"kind": "poisson", "load": 0.4},
    ]
    hop = {"rate": "e1", "buffer": 30, "discard": {"kind": request.param}, "traffic": traffic}
    outcome = simulate(Network(duration="5 s", warmup="1 s", hops=[hop]), keep_cells=True)
    return {name: pd.DataFrame(table) for name, table in outcome.tables.items()}


def measured(tables):
    return tables["cells"].query(f"sent_ps >= {WARMUP_PS}")


def test_delays(tables):
    for row in tables["network"].itertuples():
        cells = measured(tables).query(f"flow == '{row.flow}' and fate == 'delivered'")
        delay_s = (cells.arrived_ps - cells.sent_ps).to_numpy() / 1e12
        exact = (row.delay_mean_s, row.delay_std_s, row.delay_min_s, row.delay_variation_s)
        assert exact == pytest.approx(
            (delay_s.mean(), delay_s.std(), delay_s.min(), np.ptp(delay_s))
        )
        percentiles = np.quantile(delay_s, [0.5, 0.9, 0.99, 0.999], method="inverted_cdf")
        reported = [row.delay_p50_s, row.delay_p90_s, row.delay_p99_s, row.delay_p999_s]
        assert reported == pytest.approx(percentiles, rel=0.004)


def test_bursts(tables):
    expected = Counter(
        (flow, len(list(run)))
        for (flow, _), cells in measured(tables).groupby(["flow", "copy"])
        for lost, run in groupby(cells.fate != "delivered")
        if lost
    )
    assert len(expected) > 5
    assert tables["bursts"].set_index(["flow", "length"])["count"].to_dict() == expected


def test_whole_pdus(tables):
    cells = tables["cells"].query("flow == 'onoff'")
    pdus = (
        cells.assign(pdu=cells.groupby("copy").cumcount() // 4, kept=cells.fate == "delivered")
        .groupby(["copy", "pdu"])
        .agg(cells=("kept", "size"), whole=("kept", "all"), end_ps=("sent_ps", "max"))
        .query(f"cells == 4 and end_ps >= {WARMUP_PS}")
    )
    assert tables["pdus"][["sent", "whole"]].values.tolist() == [[len(pdus), pdus.whole.sum()]]


@pytest.mark.parametrize("tables", ["threshold"], indirect=True)
def test_occupancy(tables):
    cells = tables["cells"].query("fate == 'delivered'")
    edges_ps = np.linspace(WARMUP_PS, END_PS, 201).astype(np.int64)
    events_ps = np.unique([*cells.sent_ps, *cells.arrived_ps, *edges_ps]).clip(WARMUP_PS, END_PS)
    starts_ps, lengths_ps = events_ps[:-1], np.diff(events_ps)
    held = np.sort(cells.sent_ps).searchsorted(starts_ps, "right")
    held -= np.sort(cells.arrived_ps).searchsorted(starts_ps, "right")
    shares = np.bincount(held, lengths_ps) / (END_PS - WARMUP_PS)
    assert tables["occupancy"].probability.tolist() == pytest.approx(shares)
    assert tables["hops"].utilisation[0] == pytest.approx(1 - shares[0])
    steps = pd.DataFrame({"held": held, "area": held * lengths_ps})[lengths_ps > 0]
    slices = steps.groupby(edges_ps.searchsorted(starts_ps[lengths_ps > 0], "right"))
    assert tables["queue"].cells_max.tolist() == slices.held.max().tolist()
    assert tables["queue"].cells_mean.tolist() == pytest.approx(slices.area.sum() / 2e10)


def test_no_loss_seen_gives_an_upper_bound():
    totals = simulate(Network(duration="1 s", hops=[{"traffic": [{"kind": "cbr"}]}])).totals
    assert totals["clr"] == totals["clr_lower"] == 0
    assert (1 - totals["clr_upper"]) ** totals["cells_sent"] == pytest.approx(0.025)


def test_the_interval_covers_the_true_ratio_when_losses_come_in_bursts():
    loss = {"kind": "gilbert", "rate": 0.02, "burst": 20}
    network = Network(duration="2 s", hops=[{"traffic": [{"kind": "cbr"}], "loss": loss}])
    runs = pd.DataFrame([simulate(network, replication=n).totals for n in range(150)])
    as_if_independent = 1.96 * np.sqrt(0.02 * 0.98 / runs.cells_sent)
    assert ((runs.clr_lower <= 0.02) & (runs.clr_upper >= 0.02)).mean() > 0.9
    assert ((runs.clr - 0.02).abs() < as_if_independent).mean() < 0.4
