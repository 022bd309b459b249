import numpy as np
import pytest

import scenarios
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.language.shape import Shape
from scenarios.language.sweeps.ranges import Range, Scale


def points(**keys):
    return Plan(Draft.from_mapping(keys)).points


def swept(key, values):
    return [point.columns[key] for point in points(video={}, sweep={key: values})]


def test_ranges():
    assert swept("codec.leak", {"from": 0.7, "to": 1, "step": 0.1}) == [0.7, 0.8, 0.9, 1.0]
    assert swept("codec.leak", {"from": 1, "to": 0, "count": 3}) == [1, 0.5, 0]
    buffers = {"from": 10, "to": 1000, "count": 5, "log": True}
    assert swept("network.hops.0.buffer", buffers) == np.geomspace(10, 1000, 5).round().tolist()


def test_quantities_are_tabled_in_bits_per_second_and_seconds():
    rates = {"from": "1 Mbit/s", "to": "2 Mbit/s", "step": "500 kbit/s"}
    assert swept("network.hops.0.rate", rates) == [1e6, 1.5e6, 2e6]
    assert swept("network.hops.0.rate", ["t1", "e1"]) == [1.536e6, 1.92e6]
    assert swept("network.playout", ["50 ms", "none"]) == [0.05, "none"]


def test_variants_vary_slowest_and_joined_keys_vary_together():
    made = points(
        variants={"a": None, "b": {"network.playout": "1 ms"}},
        sweep={"seed, network.hops.0.buffer": [[1, 10], [2, 20]]},
    )
    networks = [(p.experiment.seed, p.experiment.network.hops[0].buffer) for p in made]
    assert networks == [(1, 10), (2, 20)] * 2
    assert [point.columns["variant"] for point in made] == list("aabb")
    assert [point.experiment.network.playout == 10**9 for point in made] == [0, 0, 1, 1]


def test_setting_a_swept_key_fixes_it(atmvideo):
    count = ("run", "leak-sweep", "--dry-run", "--set", "replications=5")
    assert atmvideo(*count).out == "7 points, 35 runs\n"
    assert atmvideo(*count, "--set", "codec.leak=0.8").out == "1 point, 5 runs\n"
    assert atmvideo(*count, "--set", "sweep.codec.leak=[0, 1]").out == "2 points, 10 runs\n"
    assert atmvideo(*count, "--set", "sweep.network.hops[0].delay=[1 ms, 2 ms]").out[:2] == "14"


def test_a_key_cannot_be_swept_twice():
    with pytest.raises(scenarios.ScenarioError, match="seed is swept twice"):
        points(sweep={"seed": [1], "network.hops.0.buffer, seed": [[1, 1]]})


def test_python_values_are_taken_as_they_come(queue):
    scenario = scenarios.load(queue).set({"sweep.network.hops.0.buffer": np.arange(1, 4)})
    assert scenario.run().points["network.hops.0.buffer"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("ends", "values"),
    [
        (("1 s", "500 ms"), ["1 s", "750 ms", "500 ms"]),
        (("1 kB", "2 kB"), ["1 kB", "1.5 kB", "2 kB"]),
        (("100 B", "103 B"), ["100 B", "102 B", "103 B"]),
        ((10, 21), [10, 16, 21]),
    ],
)
def test_a_key_with_several_units_ranges_in_the_one_that_is_typed(ends, values):
    scale = Scale.of(Shape.of({"type": ["integer", "string"]}), ends[1])
    assert Range(**{"from": ends[0], "to": ends[1], "count": 3}).values(scale) == values
