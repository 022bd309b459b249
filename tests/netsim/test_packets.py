"""Mixed sizes, buffers in bytes and in time, and CoDel. The line sends 53 bytes a millisecond."""

import numpy as np
import pandas as pd
import pytest

from netsim import Fate, Network, simulate


def test_the_mean_wait_is_that_of_pollaczek_and_khinchine_and_of_cobham():
    sizes, loads = np.array([64, 1500]), np.array([0.2, 0.5])
    traffic = [
        {"kind": "poisson", "load": loads[n], "size": int(sizes[n]), "clp": n} for n in (0, 1)
    ]
    service_s = sizes * 8 / 1e7
    residual_s = loads @ service_s / 2
    waits_s = {"fifo": residual_s / 0.3, "priority": residual_s / np.array([0.8, 0.8 * 0.3])}
    for scheduler, wait_s in waits_s.items():
        hop = {"buffer": "1 MB", "scheduler": {"kind": scheduler}, "traffic": traffic}
        tables = simulate(Network(duration="200 s", hops=[hop])).tables
        rows, (line,) = pd.DataFrame(tables["network"]), tables["hops"]
        assert (rows.delay_mean_s - service_s).tolist() == pytest.approx(
            wait_s * np.ones(2), rel=0.04
        )
        assert (line["load"], line["utilisation"]) == pytest.approx((0.7, 0.7), rel=0.01)
        stays_s = rows.offered * rows.delay_mean_s / 200  # Little's law
        assert line["cells_mean"] == pytest.approx(stays_s.sum(), rel=1e-3)
        assert tables["queue"]["bytes_mean"].mean() == pytest.approx(stays_s @ sizes, rel=1e-3)


@pytest.mark.parametrize("buffer", ["265 B", "5 ms"])
def test_a_buffer_in_bytes_or_time_takes_what_fits(story, flow, buffer):
    packets = flow([0, 0, 0, 0, 0, 9], sizes=[106, 106, 106, 53, 1, 530])
    assert story(packets, buffer=buffer) == [2, 4, "overflow", 5, "overflow", 19]
    assert story(flow([0] * 6), buffer=buffer) == [1, 2, 3, 4, 5, "overflow"]


def test_a_bare_buffer_counts_packets(story, flow):
    assert story(flow([0] * 3, sizes=[530, 530, 1]), buffer=2) == [10, 20, "overflow"]


@pytest.mark.parametrize("kind", ["threshold", "epd"])
def test_a_threshold_counts_bytes_too(story, flow, kind):
    packets = flow([0] * 3, clp="111", sizes=[106, 53, 53])
    fates = story(packets, buffer="1 kB", discard={"kind": kind, "threshold": "107 B"})
    assert fates == [2, 3, {"threshold": "threshold", "epd": "early_discard"}[kind]]


def test_push_out_evicts_as_many_as_make_room_or_none(story, flow):
    packets = flow([0] * 6, clp="011100", sizes=[53, 53, 53, 53, 106, 106])
    fates = story(packets, buffer="212 B", discard={"kind": "pushout"})
    assert fates == [1, 2, "pushout", "pushout", 4, "overflow"]


def test_round_robin_counts_packets(story, flow):
    packets = flow([0] * 5, clp="00011", sizes=[53, 53, 53, 106, 106])
    assert story(packets, scheduler={"kind": "wrr"}) == [1, 4, 7, 3, 6]


def test_codel_drops_the_packets_that_a_model_of_the_rfc_does(engine, flow):
    packets = flow(np.arange(3125) * 3.200001, sizes=[1000] * 3125)
    hop = {"rate": "2 Mbit/s", "buffer": 1000, "discard": {"kind": "codel"}}
    outcome = simulate(Network(engine=engine, hops=[hop]), [packets])
    dropped = np.flatnonzero(outcome.fates["video"].fate == Fate.CODEL)
    assert dropped[:10].tolist() == [34, 60, 79, 95, 108, 120, 131, 142, 152, 161]
    assert len(dropped) == outcome.tables["network"][0]["lost_codel"] == 619


@pytest.mark.parametrize("kind", ["poisson", "cbr", "onoff", "mmpp", "ar1", "dar1"])
def test_a_source_of_packets_keeps_its_rate(kind):
    source = {"kind": kind, "rate": "2 Mbit/s", "size": "1 kB", "count": 4}
    totals = simulate(Network(duration="100 s", hops=[{"traffic": [source]}])).totals
    assert totals["cells_sent"] == pytest.approx(4 * 250 * 100, rel=0.08)
    assert totals["load"] == pytest.approx(totals["cells_sent"] * 8000 / 1e9)


def test_a_cell_list_brings_its_sizes(engine, tmp_path):
    (file := tmp_path / "packets.csv").write_text("time_ms,clp,size_bytes\n0,0,106\n1,1,530\n")
    hop = {"rate": "424 kbit/s", "traffic": [{"kind": "cells", "file": file}]}
    network = Network(engine=engine, hops=[hop])
    cells = simulate(network, keep_cells=True).tables["cells"]
    assert (cells["arrived_ps"] / 1e9).tolist() == [2, 12]
    assert cells["size_bytes"].tolist() == [106, 530]
    assert not network.plain_atm
