"""Cases whose loss ratios are known, and how often a study's procedures get them wrong."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from analysis.theory import predict
from netsim import Network, simulate
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.study.procedures import procedure_for
from scenarios.study.tables import point_means

BUFFER, RATE = "network.hops.0.buffer", "network.hops.0.loss.rate"


def exact(hop):
    return predict(Network(hops=[hop]))["theory_clr"]


@cache
def long_run(hop):
    """On-off sources have no exact formula. Thousands of loss events put this within 3%."""
    return simulate(Network(hops=[hop], duration="10000 s"), seed=0).totals["clr"]


class Case(NamedTuple):
    hop: dict
    """With a loss ratio near the bound."""
    search: dict
    bound: float
    seconds: tuple[float, ...]
    """A run with about one loss event at the bound, and one with some twenty."""
    truth: Callable


def buffers(least, most, step):
    return {"key": BUFFER, "find": "smallest", "between": [least, most], "step": step}


ON_OFF = {"kind": "onoff", "count": 20, "peak": "1000 cells/s", "on": "10 ms", "off": "20 ms"}
MMPP = {"kind": "mmpp", "rates": ["4000 cells/s", "12000 cells/s"], "dwell": ["20 ms", "5 ms"]}
GILBERT = {"kind": "gilbert", "rate": 0.004, "burst": 10}
CASES = {
    "Poisson": Case(
        {"buffer": 13, "traffic": [{"kind": "poisson", "load": 0.8}]},
        buffers(9, 15, 1), 1e-3, (0.6, 10), exact,
    ),
    "On-off": Case(
        {"buffer": 14, "traffic": [ON_OFF]}, buffers(6, 30, 4), 2e-3, (1.5, 20), long_run
    ),
    "MMPP": Case({"buffer": 50, "traffic": [MMPP]}, buffers(30, 72, 7), 2e-3, (2, 30), exact),
    "Gilbert": Case(
        {"loss": GILBERT, "traffic": [{"kind": "cbr"}]},
        {"key": RATE, "between": [0.001, 0.007], "step": 0.001},
        3.9e-3, (1.2, 20), lambda hop: hop.loss.rate,
    ),
}  # fmt: skip


class Tally(NamedTuple):
    answered: int
    false: int

    @classmethod
    def of(cls, wrong):
        return cls(len(wrong), sum(wrong))


def plan_of(case, seconds, **study):
    hop = {"rate": "10000 cells/s", **case.hop}
    network = {"duration": f"{seconds + 0.1} s", "warmup": "0.1 s", "hops": [hop]}
    return Plan(Draft.from_mapping({"network": network, **study}))


def true_loss(case, point):
    return case.truth(point.experiment.network.hops[0])


def follow(plan, seed):
    """The answer of a plan's procedure, and the runs of its last point."""
    procedure, rows = procedure_for(plan, plan.points[0]), None
    runs = {}
    try:
        while True:
            point, count = procedure.send(rows)
            rows = runs.setdefault(point, [])
            network = point.experiment.network
            rows += [
                simulate(network, seed=seed, replication=n).totals for n in range(len(rows), count)
            ]
    except StopIteration as end:
        return end.value, rows


def searches(case, seconds, seeds):
    """False is a value that fails, or one that is said to be the last though the next one meets."""
    condition = {"condition": f"clr <= {case.bound}", "max_replications": 12}
    plan = plan_of(case, seconds, search=case.search | condition)
    probes = [plan.probe(plan.points[0], index) for index in range(plan.grid.count)]
    probes = probes[::-1] if plan.grid.search.find == "smallest" else probes
    values, wrong = [probe.columns[plan.grid.key] for probe in probes], []
    for answer, _ in (follow(plan, seed) for seed in seeds):
        if answer["status"] != "undecided":
            place = -1 if answer["status"] == "none" else values.index(answer["value"])
            fails = place >= 0 and true_loss(case, probes[place]) > case.bound
            is_last = answer["status"] in ("found", "none") and "doubt" not in answer["note"]
            wrong.append(fails or (is_last and true_loss(case, probes[place + 1]) <= case.bound))
    return Tally.of(wrong)


def _misses(case, plan, seeds):
    point, wrong = plan.points[0], []
    for _, rows in (follow(plan, seed) for seed in seeds):
        means = point_means(point, rows, plan.study.replications)
        if means.get("converged", True):
            wrong.append(not means["clr_lower"] <= true_loss(case, point) <= means["clr_upper"])
    return Tally.of(wrong)


def stopping_rules(case, seconds, seeds):
    """Of the points that converge, those whose interval misses the truth."""
    rule = {"until": "clr", "within": case.bound / 2, "max": 18}
    return _misses(case, plan_of(case, seconds, replications=rule), seeds)


def bounds(case, seconds, seeds, replications):
    return _misses(case, plan_of(case, seconds, replications=replications), seeds)
