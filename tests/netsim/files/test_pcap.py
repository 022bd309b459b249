import shutil
import subprocess
import xml.etree.ElementTree as ElementTree
from fractions import Fraction

import numpy as np
import pytest

from netsim import Flow, Network, simulate
from netsim.adaptation import Transport, adapt
from netsim.files import write_pcap
from netsim.flows import NEVER, Fates, Messages

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def flow(aal, sizes, delay_ps, lost=()):
    messages = Messages(
        data=np.random.default_rng(1).integers(0, 256, sum(sizes), np.uint8),
        offsets=np.cumsum([0, *sizes]),
        frame=np.zeros(len(sizes), np.int32),
        clp=np.arange(len(sizes), dtype=np.uint8) % 2,
        frames=1,
        fps=Fraction(1),
    )
    cells = adapt(messages, Transport(aal=aal))
    arrived_ps = cells.sent_ps + delay_ps
    arrived_ps[list(lost)] = NEVER
    return cells, Fates((arrived_ps == NEVER).astype(np.uint8), arrived_ps)


def test_tshark_reads_back_the_cells_and_checks_the_aal5_crcs(tmp_path):
    flows = {
        "video": flow("aal5", [40, 100, 41, 120, 300], 10**9, lost=[10]),
        "other": flow("raw", [48, 48], 2 * 10**12),
    }
    write_pcap(tmp_path / "cells.pcap", flows)
    command = ["tshark", "-n", "-r", tmp_path / "cells.pcap", "-o", "erf.aal5_type:Unspecified"]
    pdml = subprocess.run([*command, "-T", "pdml"], capture_output=True, check=True).stdout
    packets = [
        {field.get("name"): field for field in packet.iter("field")}
        for packet in ElementTree.fromstring(pdml).iter("packet")
    ]

    def column(name, erf_type):
        chosen = (p for p in packets if int(p["erf.types.type"].get("show")) == erf_type)
        return [packet[name] for packet in chosen if name in packet]

    def numbers(name, erf_type):
        return [float(field.get("show")) for field in column(name, erf_type)]

    layers = [0, 1, 1, 1, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0]
    assert numbers("atm.vci", 3) == [32 + layer for layer in layers] + [34, 35]
    assert numbers("atm.cell_loss_priority", 3) == [*layers, 0, 1]
    times_ps = np.concatenate([fates.arrived_ps for _, fates in flows.values()])
    expected_s = times_ps[times_ps != NEVER] / 1e12
    assert numbers("frame.time_epoch", 3) == pytest.approx(expected_s, abs=2e-9)
    # The last PDU lost a cell, so tshark finds no trailer that fits it.
    assert numbers("atm.vci", 4) == [32, 33, 32, 33, 32]
    assert numbers("atm.aal5t_len", 4) == [40, 100, 41, 120]
    assert all("(correct)" in field.get("showname") for field in column("atm.aal5t_crc", 4))


def test_cross_traffic_and_a_late_flow_are_captured_on_the_networks_clock(tmp_path):
    cbr = {"kind": "cbr", "rate": "1 cells/s"}
    traffic = [cbr | {"phase": "100 ms", "clp": 1}, cbr | {"phase": "500 ms", "count": 2}]
    network = Network(warmup="200 ms", hops=[{"rate": "1000 cells/s", "traffic": traffic}])
    cells, _ = flow("raw", [48], 0)
    outcome = simulate(network, [Flow("video", cells, start_ps=10**11)], keep_cells=True)
    path = tmp_path / "cells.pcap"
    write_pcap(path, {"video": (cells, outcome.fates["video"])}, outcome.tables["cells"])
    fields = ("frame.time_epoch", "atm.vpi", "atm.vci", "atm.cell_loss_priority")
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)]
    rows = np.loadtxt(subprocess.run(command, capture_output=True, check=True).stdout.splitlines())
    assert rows[:, 0] == pytest.approx([0.101, 0.301, 0.501, 0.502, 1.101], abs=2e-9)
    channels = [[0, 32, 0], [1, 32, 1], [1, 32, 1], [2, 32, 0], [2, 33, 0]]
    assert sorted(rows[:, 1:].tolist()) == channels


def test_packets_and_cells_share_a_capture(tmp_path):
    traffic = [{"kind": "cbr", "rate": "8 kbit/s", "size": "1000 B", "phase": "700 ms"}]
    network = Network(duration="1 s", hops=[{"traffic": traffic}])
    messages = Messages(
        np.ones(33, np.uint8), np.array([0, 33]), np.int32([0]), np.uint8([1]), 1, Fraction(1)
    )
    sent = {"cells": flow("raw", [48], 0)[0], "rtp": adapt(messages, Transport(protocol="rtp"))}
    outcome = simulate(network, [Flow(*named) for named in sent.items()], keep_cells=True)
    flows = {name: (cells, outcome.fates[name]) for name, cells in sent.items()}
    write_pcap(tmp_path / "both.pcap", flows, outcome.tables["cells"])
    fields = ("atm.vci", "ip.len", "ip.dsfield.dscp", "udp.dstport", "rtp.p_type")
    command = ["tshark", "-n", "-r", tmp_path / "both.pcap", "-Y", "!sap", "-T", "fields"]
    lines = subprocess.check_output([*command, *(f"-e{field}" for field in fields)], text=True)
    rows = [line.split() for line in lines.splitlines()]
    assert rows == [["32"], ["73", "36", "5006", "96"], ["1000", "34", "9"]]
