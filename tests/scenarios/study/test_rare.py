import json

import pytest

import scenarios
from analysis.theory import md1k_loss

BUFFER = "network.hops.0.buffer"


@pytest.fixture
def rare(queue):
    return {"network": queue["network"] | {"rare": {"within": "30%"}, "duration": "10 ms"}}


def test_a_search_sizes_a_buffer_for_a_loss_that_no_run_sees(rare):
    search = {"key": BUFFER, "find": "smallest", "between": [11, 71], "step": 12}
    results = scenarios.load(rare | {"search": search | {"condition": "clr <= 1e-9"}}).run()
    answer = results.table("search").iloc[0]
    assert (answer.status, answer.value) == ("found", 47)
    assert md1k_loss(0.8, 47) < 1e-9 < md1k_loss(0.8, 35)
    assert not results.runs.cells_lost.any()


def test_a_sweep_repeats_to_the_byte_and_marks_its_estimates(
    atmvideo, write, tables, rare, tmp_path
):
    sweep = {"network.rare.max_cells": [10**5, 10**9]}
    path = write(json.dumps(rare | {"sweep": sweep, "replications": 2}))
    ended = atmvideo("run", path, "--set", f"{BUFFER}=30", "--out", "one", "--jobs", 1)
    again = scenarios.load(path).set({BUFFER: 30}).run(jobs=2)
    assert tables(tmp_path / "one") == tables(again.folder)
    points = scenarios.Results("one").points
    assert points.rare.tolist() == ["unconverged", "converged"] and "unconverged" in ended.out
    assert points.clr_lower[1] < md1k_loss(0.8, 30) < points.clr_upper[1] < 1.22 * points.clr[1]
    assert "“unconverged”" in (tmp_path / "one" / "report.html").read_text(encoding="utf-8")


def test_a_video_gets_the_estimates_of_its_layers(small):
    hop = {"rate": "20 Mbit/s", "buffer": 12, "traffic": [{"kind": "copies", "count": 20}]}
    network = {"rare": {"within": "50%"}, "hops": [hop | {"discard": {"kind": "threshold"}}]}
    run = scenarios.load(small | {"network": network}).run().runs.iloc[0]
    assert run.cells_lost == 0 and 0 < run.clr_high_upper < run.clr_low_lower < 1e-3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"network.hops.1": {}}, "one multiplexer"),
        ({"network.hops.0.discard": {"kind": "epd"}}, "does not cover epd"),
        ({"network.hops.0.loss": {"kind": "bernoulli"}}, "remove the hop's loss"),
        ({"network.hops.0.traffic": [{"kind": "onoff", "periods": "pareto"}]}, "Pareto"),
        ({"network.hops.0.traffic": [{"kind": "cbr", "phase": 0}]}, "remove its phase"),
        ({"network.hops.0.traffic.0.size": "1500 B"}, "53 bytes"),
    ],
)
def test_check_refuses_what_is_beyond_the_method(rare, change, words):
    with pytest.raises(scenarios.ScenarioError, match=words):
        scenarios.load(rare).set(change).check()
