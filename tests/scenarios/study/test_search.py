import json

import numpy as np
import pytest

import scenarios
from analysis.theory import predict
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.study.procedures import count_runs, procedure_for

BUFFER = "network.hops.0.buffer"
LOAD = "network.hops.0.traffic.0.load"


def test_the_smallest_buffer_is_the_one_that_theory_gives(queue):
    search = {"key": BUFFER, "find": "smallest", "between": [1, 30], "condition": "clr <= 0.45%"}
    plan = Plan(Draft.from_mapping(queue | {"sweep": {BUFFER: list(range(1, 31))}}))
    theory = [predict(point.experiment.network)["theory_clr"] for point in plan.points]
    results = scenarios.load(queue | {"search": search}).set({"network.duration": "5 s"}).run()
    assert results.table("search").value[0] == 1 + np.argmax(np.array(theory) <= 0.0045) == 10
    assert results.points[BUFFER].is_monotonic_increasing


@pytest.mark.parametrize(
    ("condition", "value", "status"),
    [("clr <= 0.9", 0.5, "at_least"), ("clr >= 0.9", None, "none")],
)
def test_a_search_says_when_it_meets_the_end_of_its_range(queue, condition, value, status):
    search = {"key": LOAD, "between": ["10%", "50%"], "step": 0.1, "condition": condition}
    answer = scenarios.load(queue | {"search": search}).run().table("search").iloc[0]
    assert answer.value == value if value else np.isnan(answer.value)
    assert answer.status == status


def test_a_search_is_wrong_no_more_often_than_its_confidence_allows(queue):
    """The true mean is a hair past the bound at every value, so any answer is a wrong one."""
    search = {"key": BUFFER, "between": [1, 7], "condition": "load <= 0.5", "confidence": 0.8}
    plan = Plan(Draft.from_mapping(queue | {"search": search}))
    random, wrong, trials = np.random.default_rng(1), 0, 100
    for _ in range(trials):
        procedure, samples = procedure_for(plan, plan.points[0]), {}
        point, count = next(procedure)
        with pytest.raises(StopIteration) as end:
            while True:
                loads = samples.setdefault(point, random.normal(0.5001, 0.1, 24))
                point, count = procedure.send([{"load": load} for load in loads[:count]])
        wrong += end.value.value["value"] is not None
    assert wrong <= 0.2 * trials
    assert count_runs(plan) == (6, 72)


def test_replication_goes_on_until_the_interval_is_narrow(queue):
    rule = {"until": "clr", "within": "4%", "max": 30}
    study = queue | {"replications": rule, "sweep": {BUFFER: [1, 5, 14]}}
    points = scenarios.load(study).run().points
    narrow = points.clr_upper - points.clr <= 0.04 * points.clr
    assert narrow.tolist() == points.converged.tolist() == [True, True, False]
    assert points.replications[0] == 3 < points.replications[1] < points.replications[2] == 30


BURSTY = {"kind": "onoff", "count": 20, "peak": "1 Mbit/s", "on": "10 ms", "off": "20 ms"}


def test_a_search_that_cannot_succeed_stops_at_once_and_says_what_would(atmvideo, write):
    search = {"key": BUFFER, "find": "smallest", "between": [1, 2000], "condition": "clr <= 1e-9"}
    study = {"network": {"duration": "2 s", "hops": [{"traffic": [BURSTY]}]}, "search": search}
    ended = atmvideo("run", write(json.dumps(study)), "--out", "out", "--jobs", 1)
    results = scenarios.Results("out")
    answer = results.table("search").iloc[0]
    assert answer.status == "undecided" and np.isnan(answer.value) and len(results.runs) == 3
    events = 1e-9 * 24 * answer.duration_needed_s * 15_723 / results.points.event_cells[0]
    assert events == pytest.approx(100, rel=0.2)
    assert "undecided" in ended.out and "network.duration" in ended.out
    assert "is undecided" in (results.folder / "report.html").read_text()


def test_a_network_without_chance_needs_no_loss_events():
    hop = {"buffer": 2, "traffic": [{"kind": "cbr", "phase": 0}]}
    search = {"key": LOAD, "between": [0.5, 1.5], "step": 0.1, "condition": "clr <= 1e-9"}
    study = {"network": {"duration": "50 ms", "hops": [hop]}, "search": search}
    answer = scenarios.load(study).run().table("search").iloc[0]
    assert (answer.status, answer.value) == ("found", 1)
