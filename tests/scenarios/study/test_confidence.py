"""A few seeds of bench_confidence, and the statistics on losses drawn without a network."""

import numpy as np
import pytest

import scenarios
from analysis.statistics import estimate_loss_ratio, estimate_result
from scenarios.study.stopping_rule import SEQUENTIAL_TAIL
from tests.scenarios.study.known_answers import CASES, bounds, searches


def test_short_runs_of_bursty_traffic_give_no_false_answer():
    assert searches(CASES["MMPP"], 0.3, range(3)).false == 0
    assert bounds(CASES["MMPP"], 0.5, range(20), replications=1).false <= 1


def test_long_runs_answer():
    assert searches(CASES["Gilbert"], 20, [1]) == (1, 0)


@pytest.mark.parametrize("events", [0.3, 3])
def test_bounds_hold_however_few_the_bursts(events):
    random, burst, cells = np.random.default_rng(1), 20, 10**5
    truth, missed = events * burst / cells, 0
    for counts in random.poisson(events, (400, 3)):
        ratios = [random.geometric(1 / burst, count).sum() / cells for count in counts]
        _, lower, upper = estimate_loss_ratio(ratios, 3 * cells, event_cells=2 * burst - 1)
        missed += not lower <= truth <= upper
    assert missed <= 0.05 * 400


@pytest.mark.parametrize("within", [0.4, 0.8, 1.5, 3])
def test_stopping_at_a_narrow_interval_keeps_95_percent(within):
    from scipy.special import stdtrit

    runs, looks = np.random.default_rng(2).normal(size=(20_000, 50)), [3, 5, 8, 12, 18, 27, 41, 50]
    means = np.array([runs[:, :n].mean(axis=1) for n in looks])
    errors = np.array([runs[:, :n].std(axis=1, ddof=1) / n**0.5 for n in looks])
    margins = errors * stdtrit(np.array(looks)[:, None] - 1, 1 - SEQUENTIAL_TAIL)
    stops = np.vstack([margins[:-1] <= within, np.ones(len(runs))]).argmax(axis=0)
    assert (np.abs(means) > margins)[stops, np.arange(len(runs))].mean() < 0.05


def test_intervals_stay_in_their_range():
    assert estimate_result("ssim", [0.3, 0.99])[1:] == (0, 1)
    assert estimate_result("psnr", [12, 38])[1:] == (0, 100)
    assert estimate_result("delay_mean_s", [0.1, 2]).lower == 0


def test_runs_that_were_all_spared_do_not_stop_a_rule_on_quality(small):
    rule = {"until": "psnr", "within": 0.1, "max": 5}
    study = scenarios.load(small | {"replications": rule})
    point = study.set({"network.hops.0.loss.rate": 1e-7}).run().points.iloc[0]
    assert (point.replications, point.converged) == (5, False)
