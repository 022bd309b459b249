import json

import pytest

import scenarios
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.study import cost


def test_dry_run_tells_seconds_from_days(atmvideo, queue, write):
    study = write(json.dumps(queue))
    assert " s with 1 job" in atmvideo("run", study, "--dry-run", "--jobs", 1).err
    long = ["--set", "network.duration=100 h", "--set", "replications=10000"]
    assert " days with 1 job" in atmvideo("run", study, "--dry-run", "--jobs", 1, *long).err


def test_what_cannot_fit_in_memory_is_refused_by_check(monkeypatch):
    monkeypatch.setattr(cost, "available_bytes", lambda shared=False: 4e9)
    scenario = scenarios.load({"video": {"source": "synthetic:scene", "size": "1080p"}})
    scenario.check()
    for change in ({"video.size": "8192x8192"}, {"video.frames": 1_000_000}):
        with pytest.raises(scenarios.ScenarioError, match=r"GB of memory, and there are 4\.0 GB"):
            scenario.set(change).check()
    large = Plan(Draft.from_mapping({"video": {"source": "synthetic:scene", "size": "2160p"}}))
    assert cost.Cost(large).jobs_that_fit(16) == 2
