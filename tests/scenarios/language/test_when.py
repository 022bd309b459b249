import pytest

import scenarios
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan

LOAD, BUFFER = "network.hops.0.traffic.0.load", "network.hops.0.buffer"


def test_later_cases_win_and_each_variant_has_its_own(queue):
    tuned = {
        f"when {LOAD} >= 80%": {BUFFER: 10},
        f"When {LOAD}≥0.9": {BUFFER: 20},
        "when network.hops.0.rate <= t1": {BUFFER: 99},
        BUFFER: 7,
    }
    keys = {"variants": {"plain": None, "tuned": tuned}, "sweep": {LOAD: [0.5, 0.8, 0.9]}}
    plan = Plan(Draft.from_mapping(queue | keys))
    assert [p.experiment.network.hops[0].buffer for p in plan.points] == [5, 5, 5, 7, 10, 20]
    assert plan.swept == ["variant", LOAD]


def test_filled_scenario_and_a_fixed_key_give_the_same_results(queue, tmp_path, tables):
    variants = {"tuned": {f"when {LOAD} == 0.9": {BUFFER: 2, "network.hops.0.delay": "5 ms"}}}
    scenario = scenarios.load(queue | {"variants": variants, "sweep": {LOAD: [0.5, 0.9]}})
    first = scenario.run()
    again = scenarios.load(first.folder / "scenario.yaml").run()
    assert tables(again.folder) == tables(first.folder)
    assert scenario.set({LOAD: 0.9}).run().runs.clr[0] == first.runs.clr[1] > 0.1


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        (f"when {LOAD} > 0.5", "{seed: 2}", "with >=, <= or =="),
        (f"when {LOAD} >= high", "{seed: 2}", "'high' is no amount"),
        ("when network.hops.0.traffic >= 1", "{seed: 2}", "is no amount"),
        ("when network.hops.0.lod >= 1", "{seed: 2}", "neither swept nor set"),
        (f"when {LOAD} >= 0.5", "2", "give dotted keys"),
        (f"when {LOAD} >= 0.5", "{network.hops.0.bufer: 2}", "did you mean 'buffer'"),
        (f"when {LOAD} >= 0.5", "{replications: 2}", "holds for the whole study"),
    ],
)
def test_bad_case_is_refused_with_its_line(write, case, changes, message):
    path = write(f"""
        network: {{duration: 1 s, hops: [{{traffic: [{{kind: poisson, load: 0.5}}]}}]}}
        variants:
          tuned:
            {case}: {changes}
        """)
    with pytest.raises(scenarios.ScenarioError, match=f"study.yaml:4: .*{message}"):
        scenarios.load(path).check()
