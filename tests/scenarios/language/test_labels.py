"""Every row runs with the values in its label, and every override holds or is refused."""

import json
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

import scenarios
from scenarios.commands.arguments import read_plan
from scenarios.language.defaults import as_yaml
from scenarios.language.document import parse_document
from scenarios.language.draft import Draft, change_of
from scenarios.language.keys import as_text, split_key, value_at
from scenarios.language.plan import Plan
from scenarios.language.reference import editor_schema
from scenarios.language.sweeps.overrides import overridden

HOP = "network.hops.0"
LOSS, RATE, BUFFER = f"{HOP}.loss", f"{HOP}.loss.rate", f"{HOP}.buffer"
BASE = {"network": {"hops": [{"loss": {"kind": "bernoulli"}, "traffic": [{"kind": "cbr"}]}]}}
VALUES = {
    "seed": [2, 3],
    BUFFER: [7, 8],
    RATE: [0.1, 0.2],
    f"{LOSS}.cells": ["low", "high"],
    f"{LOSS}.kind": ["gilbert", "bernoulli"],
    LOSS: ["gilbert", 0.3, {"kind": "gilbert", "rate": 0.4}, {"kind": "bernoulli"}],
    HOP: [{"loss": {"kind": "gilbert"}}, {"buffer": 9, "loss": {"kind": "bernoulli"}}],
    "network.hops": [[{"loss": {"kind": "gilbert", "cells": "low"}}]],
}
keys = st.lists(st.sampled_from(list(VALUES)), max_size=2, unique=True)


@st.composite
def changes(draw):
    return {key: draw(st.sampled_from(VALUES[key])) for key in draw(keys)}


@st.composite
def sweeps(draw):
    steps = [
        {key: draw(st.sampled_from(VALUES[key])) for key in names} for names in [draw(keys)] * 2
    ]
    if len(steps[0]) == 2 and draw(st.booleans()):
        return {", ".join(steps[0]): [list(step.values()) for step in steps]}
    return {key: [step[key] for step in steps] for key in steps[0]}


def holds(wanted, actual):
    if isinstance(wanted, dict):
        return all(holds(value, actual[key]) for key, value in wanted.items())
    if isinstance(wanted, list):
        return all(holds(*pair) for pair in zip(wanted, actual, strict=True))
    if isinstance(actual, dict):
        return wanted == actual["kind" if isinstance(wanted, str) else "rate"]
    return wanted == actual


@settings(max_examples=120, derandomize=True, deadline=None)
@given(sweeps(), changes(), changes(), changes())
def test_labels_and_overrides_hold(tmp_path_factory, sweep, variant, when, overrides):
    variants = {"plain": {}, "other": variant | {"when network.warmup <= 1 s": when}}
    base = {"network": BASE["network"] | {"warmup": "0 s"}, "sweep": sweep, "variants": variants}
    asked = [change_of(key, value, key) for key, value in overrides.items()]
    try:
        plan = Plan(overridden(Draft.from_mapping(base), asked))
    except scenarios.ScenarioError:
        given = [*overrides, *variant, *when, *filter(None, ", ".join(sweep).split(", "))]
        pairs = permutations(given, 2)
        assert any(f"{a}.".startswith(f"{b}.") for a, b in pairs), "refused though no keys meet"
        return
    replaced = [key for key in overrides if any(f"place of {key}." in n for n in plan.notes)]
    for point in plan.points:
        ran = point.experiment.model_dump(mode="json")
        labels = {k: parse_document(as_text(v), "").data for k, v in point.columns.items()}
        del labels["variant"]
        for key, value in [*labels.items(), *overrides.items()]:
            assert key in replaced or holds(value, value_at(ran, split_key(key))), key
    if overrides and not sweep:
        saved = tmp_path_factory.getbasetemp() / "saved.yaml"
        saved.write_text(as_yaml(plan))
        assert Plan(Draft.from_file(saved)).experiments == plan.experiments


@pytest.fixture
def plan(write):
    return lambda keys, *settings: read_plan(write(json.dumps(BASE | keys)), list(settings))


def losses(plan):
    return [(e.network.hops[0].loss.kind, e.network.hops[0].loss.rate) for e in plan.experiments]


def test_a_swept_section_keeps_a_swept_key_in_either_order(plan):
    axes = [(RATE, [0.1, 0.2]), (LOSS, ["bernoulli", "gilbert"])]
    expected = [(kind, rate) for kind in axes[1][1] for rate in axes[0][1]]
    assert sorted(losses(plan({"sweep": dict(axes)}))) == expected
    assert losses(plan({"sweep": dict(axes[::-1])})) == expected
    with pytest.raises(scenarios.ScenarioError, match=r"contradicts network\.hops\.0\.loss\.rate"):
        plan({"sweep": {RATE: [0.1], LOSS: ["5%"]}})


def test_an_override_holds_under_joined_keys_sections_and_variants(plan):
    joined = plan({"sweep": {f"{BUFFER}, {RATE}": [[10, 0.1], [20, 0.2]]}}, f"{RATE}=0.5")
    assert (losses(joined), joined.swept) == ([("bernoulli", 0.5)] * 2, [BUFFER])
    assert losses(plan({"sweep": {LOSS: ["gilbert"]}}, f"{RATE}=0.5")) == [("gilbert", 0.5)]
    variants = {"variants": {"v1.0": {LOSS: "gilbert"}, "clean": {LOSS: None}}}
    made = plan(variants, f"{RATE}=0.5", "variants.v1.0.seed=4")
    assert (made.experiments[0].seed, made.experiments[0].network.hops[0].loss.rate) == (4, 0.5)
    assert any("does not apply to 'clean'" in note for note in made.notes)


@pytest.mark.parametrize(
    ("keys", "settings", "message"),
    [
        ({"variants": {"a": {BUFFER: 5}}}, [f"{BUFFER}=6"], f"variants.a.{BUFFER}=6"),
        ({}, [f"{RATE}=0.5", f"{LOSS}=gilbert"], "give the section first"),
        (
            {"search": {"key": BUFFER, "between": [1, 9], "condition": "clr <= 1%"}},
            [f"{BUFFER}=6"],
            "the search varies",
        ),
    ],
)
def test_an_override_that_cannot_hold_is_refused(plan, keys, settings, message):
    with pytest.raises(scenarios.ScenarioError, match=message):
        plan(keys, *settings)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"sweep": {"network.hops.1.buffer": [2, 50]}}, "adds network.hops.1, with default"),
        ({"sweep": {RATE: [1]}}, "loses 100%; for one in a hundred, write 1%"),
        ({"sweep": {f"{HOP}.rate": [2000]}}, "if 2000 kbit/s is meant"),
        ({"variants": {"a": {BUFFER: 5}}, "sweep": {BUFFER: [6]}}, "in vain"),
        ({"sweep": {RATE: ["100%"], BUFFER: [1]}}, None),
    ],
)
def test_what_runs_but_may_not_be_meant_gets_a_note(plan, keys, note):
    assert [note in text for text in plan(keys).notes] == [True] * bool(note)


@pytest.mark.parametrize("step", [-0.1, 0.1, "-10%"])
def test_a_range_runs_downwards(plan, step):
    made = plan({"sweep": {RATE: {"from": 0.3, "to": 0, "step": step}}})
    assert [rate for _, rate in losses(made)] == [0.3, 0.2, 0.1, 0]
    made = plan({"sweep": {f"{HOP}.delay": {"from": "2 ms", "to": 0, "step": "-1 ms"}}})
    assert [e.network.hops[0].delay for e in made.experiments] == [2 * 10**9, 10**9, 0]


@pytest.mark.parametrize("name", ["2024.10", "007", "1e3", "+5", "True", "1.5"])
def test_names_stay_as_typed(write, name):
    source = f"{HOP}.traffic.0.name"
    text = f"""
        name: {name}
        network: {{hops: [{{traffic: [cbr, {{kind: cbr, load: 0.1, name: x}}]}}]}}
        variants: {{{name}: {{{source}: {name}}}}}
        """
    for settings_ in ([], ["variants={}", f"{source}={name}"], [f"sweep.{source}=[{name}]"]):
        made = read_plan(write(text), settings_)
        for plan in (made, read_plan(write(as_yaml(made), "saved.yaml"), [])):
            assert plan.study.name == plan.experiments[0].network.hops[0].traffic[0].name == name


def test_shorthands_mean_the_long_forms_wherever_they_stand(write):
    long = {
        "video": {"source": "synthetic:pan"},
        "network": {"hops": [{"loss": {"kind": "bernoulli"}}]},
    }
    expected = Plan(Draft.from_mapping(long)).experiments
    validator = Draft202012Validator(editor_schema())
    for text, *settings_ in [
        ["video: synthetic:pan\nloss: 1%"],
        ["video: synthetic:pan\nnetwork: {hops: [{loss: 0.01}]}"],
        ["seed: 1", "video=synthetic:pan", "loss=1%"],
        [f"variants: {{a: {{video: synthetic:pan, {LOSS}: 1%}}}}"],
        ["sweep: {video: [synthetic:pan], loss: [1%]}"],
    ]:
        validator.validate(parse_document(text, "").data)
        plan = read_plan(write(text), settings_)
        assert plan.experiments == expected
    assert plan.points[0].columns == {"video": "synthetic:pan", LOSS: 0.01}
    assert not validator.is_valid({"loss": "much"})
