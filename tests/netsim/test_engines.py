"""The two engines against each other, on random networks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from netsim import Cells, Fate, Flow, Network, OpenFlow, Simulation, simulate

SLOT_PS = 10**9
SLOT_RATE = "424 kbit/s"
"""One cell a millisecond. Times on this grid make many events simultaneous."""


def maybe(strategy):
    return st.none() | strategy


def mapping(**keys):
    return st.fixed_dictionaries(
        {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in keys.items()}
    )


def one_of(*values):
    return st.sampled_from(values)


RATES = {"pcr": one_of("212 kbit/s", "424 kbit/s"), "scr": maybe(one_of("53 kbit/s", "90 kbit/s"))}
CONTRACT = {
    "shaper": maybe(mapping(**RATES, mbs=st.integers(1, 5))),
    "policer": maybe(
        mapping(
            **RATES,
            mbs=st.integers(1, 5),
            cdvt=one_of(0, "1 ms"),
            action=one_of("tag", "drop"),
            cells=one_of("all", "high"),
        )
        | mapping(pcr="212 kbit/s", scr="90 kbit/s", mbs=3, conformance=one_of("vbr2", "vbr3"))
    ),
}
MODEL = {"load": one_of(0.125, 0.25, 0.5), "clp": one_of(0, 1), "pdu": one_of(1, 3, 5)}
PHASE = one_of("random", 0, "2 ms")
SOURCES = st.one_of(
    mapping(kind="cbr", phase=PHASE, **MODEL),
    mapping(kind="poisson", **MODEL),
    mapping(kind="onoff", periods=one_of("exponential", "pareto"), **MODEL),
    mapping(kind="mmpp", **MODEL),
    mapping(kind=one_of("ar1", "dar1"), fit=maybe(st.just("video")), phase=PHASE, **MODEL),
    mapping(kind="copies", phase=PHASE),
)
CELLS = one_of("all", "low", "high")
LOSSES = maybe(
    mapping(kind=one_of("bernoulli", "gilbert"), rate=0.2, cells=CELLS)
    | mapping(kind="outage", start="30 ms", length="20 ms", cells=CELLS)
)
LIMIT = maybe(st.integers(1, 4))
SCHEDULERS = st.one_of(
    mapping(kind="fifo"),
    mapping(kind="priority", by=one_of("clp", "flow"), limit=LIMIT),
    mapping(kind="wrr", weights={"high": 3, "low": 2}, limit=LIMIT),
    mapping(kind="wrr", by="flow", weights={"video": 2}, limit=LIMIT),
)


STEPS = {"steps": [[0, "848 kbit/s"], ["20 ms", 0], ["45 ms", "300 kbit/s"], ["70 ms", "t1"]]}


@st.composite
def networks(draw, discard, links=None):
    """Given the rates of ``links`` that vary, it has those, packets, and every kind of buffer."""
    count = draw(st.integers(1, 3))
    hops = []
    for index in range(count):
        buffer = draw(st.integers(1, 8))
        policy = {"kind": discard}
        if discard in ("threshold", "epd"):
            policy["threshold"] = draw(st.integers(0, buffer))
        if discard == "codel":
            policy |= {"target": "1 ms", "interval": "4 ms", "mtu": 53}
        if unit := links and draw(one_of(None, "{}00 B", "{} ms")):
            buffer = unit.format(buffer)
            policy |= (
                {"threshold": unit.format(policy["threshold"])} if "threshold" in policy else {}
            )
        if discard == "epd":
            policy["cells"] = draw(one_of("all", "low"))
        place = mapping(count=one_of(1, 3, 0), hops=st.integers(1, count - index), **CONTRACT)
        traffic = draw(st.lists(st.tuples(SOURCES, place), min_size=index == 0, max_size=3))
        for source, _ in traffic if links else ():
            source |= {} if source["kind"] == "copies" else {"size": draw(one_of(53, 41, 106, 200))}
        hops.append(
            {
                "rate": draw(one_of(SLOT_RATE, "848 kbit/s", "300 kbit/s", *links or ())),
                "buffer": buffer,
                "delay": draw(one_of(0, "3 ms", "77 us")),
                "discard": policy,
                "scheduler": draw(SCHEDULERS),
                "loss": draw(LOSSES),
                "traffic": [source | rest for source, rest in traffic],
            }
        )
    return {
        "hops": hops,
        "warmup": draw(one_of(0, "20 ms")),
        "playout": draw(one_of("none", "15 ms")),
        "contracts": {"video": draw(mapping(**CONTRACT))},
    }


def random_flow(seed, packets=False):
    random = np.random.default_rng(seed)
    slots = np.sort(random.integers(0, 100, 80))
    frame = (slots // 10).astype(np.int32)
    clp, ends_pdu = (random.random((2, 80)) < [[0.5], [0.3]]).astype(np.uint8)
    payload = np.zeros((80, 48), np.uint8)
    ready_ps = slots // 10 * 10 * SLOT_PS
    columns = (slots * SLOT_PS, clp, ends_pdu > 0, frame, ready_ps, payload, 100 * SLOT_PS)
    return Cells(*columns, size_bytes=random.integers(20, 160, 80) if packets else None)


def assert_same(first, second):
    assert first.totals == second.totals
    assert first.tables.keys() == second.tables.keys()
    for name, table in first.tables.items():
        np.testing.assert_equal(table, second.tables[name], err_msg=name)
    for name, fates in first.fates.items():
        np.testing.assert_equal(vars(fates), vars(second.fates[name]))


@pytest.mark.parametrize("discard", ["tail", "threshold", "pushout", "epd", "ppd"])
@settings(max_examples=12, phases=[Phase.generate])  # shrinking a network takes minutes
@given(data=st.data(), seed=st.integers(0, 1000), window=one_of("1 ms", "7.3 ms", "40 ms"))
def test_engines_agree_whatever_the_window_and_cells_are_conserved(discard, data, seed, window):
    network = data.draw(networks(discard))
    last = len(network["hops"]) - 1
    flows = [
        Flow("video", random_flow(seed)),
        Flow("second", random_flow(seed + 1), min(1, last), min(1, last), start_ps=3 * SLOT_PS),
    ]
    reference, *others = (
        simulate(Network(**network, **engine), flows, seed=seed, keep_cells=True)
        for engine in ({"engine": "cell"}, {}, {"window": window})
    )
    for other in others:
        assert_same(reference, other)
    assert_conserved(Network(**network), reference)


@pytest.mark.parametrize("periods", ["exponential", "pareto"])
def test_engines_agree_on_trains_of_a_few_cells(periods):
    short = {"kind": "onoff", "peak": "1000 cells/s", "off": "2 ms", "periods": periods, "count": 3}
    traffic = [short | {"on": "0.7 ms", "clp": 1}, short | {"on": "3.5 ms", "name": "longer"}]
    network = {
        "duration": "3.5 s",
        "hops": [{"rate": "3000 cells/s", "buffer": 3, "traffic": traffic}],
    }
    reference, batch = (
        simulate(Network(**network, **engine), keep_cells=True)
        for engine in ({"engine": "cell"}, {"window": "90 ms"})
    )
    assert_same(reference, batch)
    assert reference.totals["clr"] > 0.01


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    (folder / "mahimahi").write_text("0\n9\n9\n31\n70\n")
    (folder / "rates").write_text("0 1\n0.011 0.9\n0.02 0\n0.033 0.3\n")
    return [STEPS, {"file": folder / "mahimahi"}, {"file": folder / "rates"}]


@pytest.mark.parametrize("discard", ["tail", "threshold", "pushout", "epd", "ppd", "codel"])
@settings(max_examples=6, phases=[Phase.generate])
@given(data=st.data(), seed=st.integers(0, 1000), packets=st.booleans())
def test_steps_agree_on_both_engines_and_in_a_copy(discard, links, data, seed, packets):
    network = data.draw(networks(discard, links if packets or seed % 2 else None))
    cells, runs = random_flow(seed, packets), []
    for engine in ("cell", "batch"):
        flow = OpenFlow("video", cells.duration_ps, size_bytes=160 if packets else 53, like=cells)
        simulation = Simulation(Network(**network, engine=engine), [flow], keep_cells=True)
        early = take_steps(simulation, cells, range(0, 49, 7))
        for each in (simulation.copy(), simulation):
            late = take_steps(each, cells, range(49, 140, 7))
            runs.append((each.finish(), [*early, *late, each.connections["video"].receive()]))
    for outcome, arrivals in runs[1:]:
        assert_same(runs[0][0], outcome)
        np.testing.assert_equal(arrivals[:-1], runs[0][1][:-1])
    assert_conserved(Network(**network), outcome)
    serial, arrived_ps, *_ = map(np.concatenate, zip(*arrivals, strict=True))
    fates = outcome.fates["video"]
    assert sorted(serial) == np.flatnonzero(fates.arrived_ps >= 0).tolist()
    assert (arrived_ps == np.sort(fates.arrived_ps[serial]) + fates.start_ps).all()


def take_steps(simulation, cells, starts_ms):
    """Offer the cells of 7 ms at a time, and list what arrives in each step."""
    connection, arrivals = simulation.connections["video"], []
    for start_ms in starts_ms:
        now = cells.sent_ps // (7 * SLOT_PS) == start_ms // 7
        sent_ps, ready_ps = (t[now] + connection.start_ps for t in (cells.sent_ps, cells.ready_ps))
        sizes = None if cells.size_bytes is None else cells.size_bytes[now]
        connection.offer(sent_ps, cells.clp[now], cells.ends_pdu[now], ready_ps, sizes)
        simulation.advance(connection.start_ps + (start_ms + 7) * SLOT_PS)
        arrivals.append(connection.receive())
    return arrivals


def assert_conserved(network, outcome):
    causes = [f"lost_{fate.name.lower()}" for fate in Fate if fate]
    delivered = {}
    for row in outcome.tables["network"]:
        assert row["offered"] == row["delivered"] + row["lost"]
        assert row["lost"] == sum(row[cause] for cause in causes)
        assert delivered.get((row["flow"], row["clp"]), row["offered"]) == row["offered"]
        delivered[row["flow"], row["clp"]] = row["delivered"]
    cells = outcome.tables["cells"]
    fates = cells["fate"][cells["sent_ps"] >= network.warmup]
    assert outcome.totals["cells_sent"] == len(fates)
    assert outcome.totals["cells_lost"] == (fates != "delivered").sum()
    in_bursts = sum(row["length"] * row["count"] for row in outcome.tables["bursts"])
    assert in_bursts == outcome.totals["cells_lost"]
    for hop, row in zip(network.hops, outcome.tables["hops"], strict=True):
        assert row["cells_max"] <= (hop.room_for(20) if not hop.varies else row["buffer"] or 999)


@settings(max_examples=12, phases=[Phase.generate])
@given(
    traffic=st.lists(SOURCES.filter(lambda s: s["kind"] != "copies"), min_size=1, max_size=3),
    discard=one_of("tail", "threshold", "pushout"),
    window=one_of("3 ms", "1 s"),
)
def test_engines_agree_on_a_queue_whose_cells_need_no_records(traffic, discard, window):
    plain = {"count": 3, "pdu": 1}
    traffic = [{k: v for k, v in source.items() if k != "fit"} | plain for source in traffic]
    hop = {"rate": SLOT_RATE, "buffer": 6, "discard": {"kind": discard}, "traffic": traffic}
    network = {"duration": "0.3 s", "warmup": "30 ms", "hops": [hop]}
    reference = simulate(Network(**network, engine="cell"))
    simulation = Simulation(Network(**network, window=window))
    simulation.advance(100 * SLOT_PS)
    for each in (simulation.copy(), simulation):
        assert_same(reference, each.finish())


def test_a_crowd_of_simultaneous_cells_is_served_in_the_same_order():
    hop = {"buffer": 50, "traffic": [{"kind": "cbr", "load": 0.003, "count": 300, "phase": 0}]}
    networks = (Network(duration="30 ms", hops=[hop], engine=e) for e in ("cell", "batch"))
    assert_same(*(simulate(network, keep_cells=True) for network in networks))


def test_engines_agree_over_many_chunks_and_windows_cut_short_by_bursts():
    burst = {"kind": "onoff", "peak": "1 Gbit/s", "on": "8 ms", "off": "400 ms"}
    quiet = {"kind": "poisson", "rate": "1 kbit/s", "count": 400}
    hop = {"rate": "800 Mbit/s", "buffer": 50, "traffic": [burst, quiet]}
    reference, batch = (
        simulate(Network(duration="1 s", hops=[hop], **engine), seed=3, keep_cells=True)
        for engine in ({"engine": "cell"}, {"window": "50 ms"})
    )
    assert reference.totals["cells_sent"] > 2**14
    assert_same(reference, batch)


def test_a_source_keeps_its_cells_when_the_rest_of_the_network_changes():
    def sent(*traffic, **keys):
        network = Network(duration="50 ms", hops=[{"traffic": traffic}])
        cells = pd.DataFrame(simulate(network, keep_cells=True, **keys).tables["cells"])
        return cells.query("flow == 'data' and copy == 0").sent_ps.tolist()

    data = {"kind": "poisson", "name": "data", "load": 0.1}
    assert sent(data) == sent({"kind": "onoff"}, data | {"count": 3})
    assert len({tuple(sent(data, **keys)) for keys in ({}, {"seed": 2}, {"replication": 1})}) == 3


@pytest.mark.parametrize("kind", ["poisson", "cbr", "onoff", "mmpp", "ar1", "dar1"])
def test_the_size_of_the_chunks_changes_nothing(kind, monkeypatch):
    contract = {"shaper": {"pcr": "8 Mbit/s"}, "policer": {"scr": "5 Mbit/s"}}
    traffic = [{"kind": kind, "load": 0.5, "pdu": 3, **keys} for keys in ({}, contract)]
    network = Network(duration="1 s", hops=[{"traffic": traffic, "discard": {"kind": "ppd"}}])
    usual = simulate(network, keep_cells=True)
    monkeypatch.setattr("netsim.topology._CHUNK_CELLS", (1, 100))
    assert_same(usual, simulate(network, keep_cells=True))


def test_cells_a_few_picoseconds_apart_are_served_in_order(flow):
    random = np.random.default_rng(1)
    times_ms = np.arange(1, 500) * 10 + random.permuted([[0, 1e-9, 2e-9]] * 499, axis=1).T
    for count in (2, 3):
        flows = [flow(times_ms[n], name=str(n)) for n in range(count)]
        arrived_ps = [fates.arrived_ps for fates in simulate(Network(), flows).fates.values()]
        assert (np.argsort(arrived_ps, axis=0) == np.argsort(times_ms[:count], axis=0)).all()
