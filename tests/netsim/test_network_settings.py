import pickle
import tracemalloc

import pytest

from netsim import Network, NetworkInputError, check, simulate

FULL = {"buffer": 10**6, "traffic": [{"kind": "poisson", "load": 2}]}


def hop(**keys):
    return {"hops": [keys]}


def source(kind="poisson", **keys):
    return hop(traffic=[{"kind": kind, **keys}])


def test_settings_come_back_from_json_and_from_a_pickle():
    trace = {"file": "trace.txt", "unit": "bits"}
    traffic = [
        *({"kind": kind} for kind in ("poisson", "cbr", "onoff", "mmpp", "ar1", "copies")),
        {"kind": "dar1", "fit": trace, "phase": "1 ms", "shaper": {"scr": "t1"}},
        {"kind": "ar1", "fit": "video", "policer": {"pcr": "t1", "cdvt": "1 ms"}},
        {"kind": "trace", **trace},
        {"kind": "cells", "file": "cells.csv"},
    ]
    hops = [
        {"traffic": traffic, "scheduler": {"kind": "wrr", "weights": {"low": 2}}},
        {"rate": {"steps": [[0, "t1"], ["1 s", "1 Tbit/s"]]}, "buffer": "0.3 s"},
        {"rate": {"file": "lte.down"}, "buffer": "60 kB", "discard": {"kind": "codel"}},
        {"discard": {"kind": "epd"}, "loss": {"kind": "pattern", "file": "p", "offset": "random"}},
    ]
    network = Network(hops=hops, playout="0.2 s", contracts={"video": {"shaper": {"pcr": "e1"}}})
    assert Network.model_validate(network.model_dump(mode="json")) == network
    assert pickle.loads(pickle.dumps(network)) == network
    assert len(set(network.hops)) == 4
    assert Network().model_dump(mode="json")["playout"] == "none"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"duration": "1 s", "warmup": "1 s"}, "raise duration"),
        ({"playout": "soon"}, "or write none"),
        (hop(buffer=0), "greater than or equal to 1"),
        (hop(buffer=10, discard={"kind": "threshold", "threshold": 11}), "above the buffer"),
        (hop(rate="oc3", delay="1 h"), "in flight"),
        (hop(rate="1 bit/s", buffer=10**6), "full buffers"),
        (hop(loss={"kind": "gilbert", "rate": 0.9, "burst": 2}), "burst to at least 9"),
        (hop(scheduler={"kind": "wrr", "weights": {"video": 2}}), "set by: flow"),
        (hop(traffic=[{"kind": "cbr", "name": "a"}] * 2), "rename one"),
        (hop(traffic=[{"kind": "cbr", "count": 6000}] * 2), "over 10,000"),
        (hop(buffer="10 kb"), "bytes like 60 kB"),
        (hop(rate="lte.down"), "write {file: lte.down}"),
        (hop(rate=[[0, "t1"]]), "write {steps"),
        (hop(buffer="0 ms"), "more than 0"),
        (hop(buffer="1 s", discard={"kind": "epd", "threshold": 9}), "write them alike"),
        (hop(rate={"steps": [["1 s", "t1"]]}), "begin at 0 s"),
        (hop(rate={"steps": [[0, "t1"], ["2 s", "e1"], ["1 s", "t1"]]}), "rising order"),
        (hop(rate={"steps": [[0, "t1"], ["2 s", 0]]}), "without end"),
        (source(size="70 kB"), "65535"),
        (source("ar1", size=40), "raise size"),
        (source(policer={"pcr": "t1", "conformance": "vbr1"}), "give scr"),
        (
            source(policer={"pcr": "e1", "scr": "t1", "conformance": "vbr3", "action": "drop"}),
            "vbr2",
        ),
        (source(load=0.5, rate="t1"), "keep one"),
        (source(hops=2), "only 1 from there"),
        (source(policer={}), "give a peak rate"),
        (source(shaper={"pcr": "t1", "scr": "e1"}), "lower scr"),
        (source("onoff", peak="t1", rate="e1"), "above its peak"),
        (source("onoff", off="1 s", load=0.1), "leave out off"),
        (source("onoff", on="1 ns"), "raise on or peak"),
        (source("mmpp", rates=[1e6, 2e6, 3e6]), "dwell needs 3"),
        (source("mmpp", jumps=[[1, 0], [1, 0]]), "reached from every other"),
        (source("mmpp", dwell=["1 ps", "1 ps"]), "raise dwell"),
    ],
)
def test_nonsense_is_refused_with_its_remedy(settings, message):
    with pytest.raises(ValueError, match=message):
        Network(**settings)


@pytest.mark.parametrize(
    ("settings", "flows", "message"),
    [
        (source("copies"), [], "no measured flow called 'video'; add a video"),
        (source("ar1", fit="film"), ["video"], "choose from video"),
        (source(name="video"), ["video"], "two flows are called"),
        ({"contracts": {"film": {}}}, ["video"], "contracts: there is no"),
        (hop(scheduler={"kind": "priority", "by": "flow", "order": ["x"]}), [], "no flow called"),
        (source("trace", file="absent.txt"), ["video"], "absent.txt"),
        (source("ar1", fit={"file": "absent.txt"}), [], "absent.txt"),
        (hop(loss={"kind": "pattern", "file": "absent.txt"}), ["video"], "absent.txt"),
        (hop(rate={"file": "absent.txt"}), [], "absent.txt"),
        ({"duration": "1 h", "hops": [FULL] * 12}, [], "GB; shrink the buffers"),
        (source(load=100) | {"duration": "100 h"}, [], "shorten duration"),
        (source() | {"duration": "10 h", "engine": "cell"}, [], "cell engine's limit"),
        (source() | {"window": "1 ns"}, [], "windows"),
        (source(shaper={"pcr": "1 bit/s"}), [], "raise its rate"),
    ],
)
def test_check_refuses_before_any_work(settings, flows, message):
    with pytest.raises(NetworkInputError, match=message):
        check(Network(**settings), flows)


def test_a_table_of_too_many_cells_is_refused():
    network = Network(duration="1 h", **source())
    check(network)
    with pytest.raises(NetworkInputError, match=r"output\.cells"):
        check(network, keep_cells=True)


def test_a_bad_flow_is_refused(flow):
    with pytest.raises(NetworkInputError, match="from 0 to 0"):
        simulate(Network(), [flow([0], leave=1)])
    with pytest.raises(NetworkInputError, match="sort them"):
        simulate(Network(), [flow([1, 0])])


def test_sources_without_a_name_get_different_ones():
    traffic = [{"kind": "cbr"}, {"kind": "cbr"}, {"kind": "poisson", "name": "cbr-2"}]
    names = [entry.name for entry in Network(**hop(traffic=traffic)).cross_traffic()]
    assert names == ["cbr", "cbr-3", "cbr-2"]


@pytest.mark.parametrize(
    "settings",
    [
        {"scheduler": {"kind": "priority"}, "traffic": [{"kind": "cbr", "load": 1.1}]},
        {"traffic": [{"kind": "onoff", "peak": "1000 Gbit/s", "on": "1 ms", "off": "60 s"}]},
    ],
    ids=["a starved queue", "a huge burst"],
)
def test_memory_does_not_grow_with_the_run(settings):
    traffic = [*settings["traffic"], {"kind": "poisson", "load": 0.1, "clp": 1}]
    simulate(Network(duration="1 s", **hop(**settings | {"traffic": traffic})))
    tracemalloc.start()
    totals = simulate(Network(duration="150 s", **hop(**settings | {"traffic": traffic}))).totals
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100e6 < totals["cells_sent"] * 48


def test_memory_follows_the_cells_that_are_held_and_not_the_size_of_the_buffers():
    wide = {"buffer": 10**6, "scheduler": {"kind": "wrr", "by": "flow"}}
    network = Network(duration="1 ms", hops=[wide | {"traffic": [{"kind": "poisson"}] * 3}] * 16)
    simulate(network)
    tracemalloc.start()
    simulate(network)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 16 * 2e6
