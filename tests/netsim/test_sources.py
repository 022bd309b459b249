import dataclasses

import numpy as np
import pytest
from scipy import stats

from netsim import Network, simulate
from netsim.traffic.poisson import _log

MS = 10**9
FRAME_PS = 40 * MS


def frame_sizes(cells):
    return np.bincount(cells.sent_ps // FRAME_PS)


def lag_correlation(values, lag=1):
    return np.corrcoef(values[lag:], values[:-lag])[0, 1]


@pytest.mark.parametrize(
    "source",
    [
        {"kind": "poisson"},
        {"kind": "cbr"},
        {"kind": "onoff", "on": "0.4 ms"},
        {"kind": "onoff", "periods": "pareto", "alpha": 2.5},
        {"kind": "mmpp"},
        {"kind": "ar1", "variation": 1.2, "correlation": 0.3},
        {"kind": "dar1", "correlation": 0.5},
    ],
    ids=str,
)
def test_each_copy_offers_the_stated_load(source):
    hop = {"rate": "424 kbit/s", "traffic": [source | {"load": 0.2, "count": 4}]}
    totals = simulate(Network(duration="500 s", hops=[hop])).totals
    assert totals["load"] == pytest.approx(0.8, rel=0.02)


@pytest.mark.parametrize(
    "source", [{"kind": "onoff"}, {"kind": "onoff", "periods": "pareto"}, {"kind": "mmpp"}], ids=str
)
def test_modulated_sources_are_stationary_from_the_start(sent, source):
    cells = sent("12 ms", **source, load=0.25, count=1000)
    assert len(cells) == pytest.approx(3000, rel=0.13)


@pytest.mark.parametrize("kind", ["poisson", "cbr", "onoff", "mmpp", "ar1", "dar1"])
def test_no_load_or_no_copies_is_silence(sent, kind):
    assert sent("1 s", kind=kind, load=0).empty
    assert sent("1 s", kind=kind, count=0).empty


@pytest.mark.parametrize("kind", ["poisson", "cbr"])
def test_the_slowest_rate_over_the_longest_run_stays_on_the_clock(sent, kind):
    cells = sent("1e6 s", kind=kind, rate="1 bit/s")
    assert len(cells) == pytest.approx(1e6 / 424, rel=0.07)


def test_poisson_gaps_are_exponential_and_independent(sent):
    gaps = np.diff(sent("100 s", kind="poisson", load=1).sent_ps) / MS
    assert stats.kstest(gaps, "expon").pvalue > 0.01
    assert abs(lag_correlation(gaps)) < 0.01


def test_the_vectorised_logarithm_is_the_logarithm():
    values = np.geomspace(2.0**-53, 1, 1001)
    assert [_log(value) for value in values] == pytest.approx(np.log(values), abs=1e-13)


def test_phase_aligns_periodic_sources_or_scatters_them(sent):
    aligned = sent("25 ms", kind="cbr", load=0.1, count=2, phase="3 ms")
    assert (aligned.sent_ps / MS).tolist() == [3, 3, 13, 13, 23, 23]
    scattered = sent("10 ms", kind="cbr", load=0.1, count=200)
    assert stats.kstest(scattered.sent_ps / MS / 10, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("periods", "law"), [("exponential", stats.expon()), ("pareto", stats.pareto(1.5, scale=1 / 3))]
)
def test_off_periods_follow_their_law(sent, periods, law):
    cells = sent("1e5 s", kind="onoff", on="50 ms", off="100 s", periods=periods)
    gaps_ps = np.diff(cells.sent_ps)
    assert gaps_ps.min() == MS
    assert stats.kstest(gaps_ps[gaps_ps > MS] / (100_000 * MS), law.cdf).pvalue > 0.01


def test_an_mmpp_has_the_dispersion_of_its_formula(sent):
    cells = sent("400 s", kind="mmpp", rates=["1000 cells/s", 0], dwell=["10 ms", "30 ms"])
    counts = np.bincount(cells.sent_ps // (100 * MS))
    # Heffes and Lucantoni (1986), with rates per second and a span of 0.1 s.
    leave_on, leave_off, rate, span = 100, 100 / 3, 1000, 0.1
    speed = leave_on + leave_off
    limit = 2 * rate * leave_on / speed**2
    expected = 1 + limit * (1 - (1 - np.exp(-speed * span)) / (speed * span))
    assert counts.mean() == pytest.approx(25, rel=0.04)
    assert counts.var() / counts.mean() == pytest.approx(expected, rel=0.07)


def test_jumps_weigh_the_states_of_an_mmpp(sent):
    chain = {"dwell": ["5 ms"] * 3, "jumps": [[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]}
    cells = sent("60 s", kind="mmpp", rates=[0, "1000 cells/s", 0], **chain)
    assert len(cells) == pytest.approx(30_000, rel=0.04)


@pytest.mark.parametrize("kind", ["ar1", "dar1"])
def test_frame_models_have_the_stated_variation_and_a_geometric_correlation(sent, kind):
    sizes = frame_sizes(
        sent("240 s", kind=kind, load=1, variation=0.3, correlation=0.7, fps=25, phase=0)
    )
    assert sizes.std() / sizes.mean() == pytest.approx(0.3, rel=0.05)
    assert [lag_correlation(sizes, lag) for lag in (1, 2)] == pytest.approx([0.7, 0.49], abs=0.04)
    assert (np.mean(np.diff(sizes) == 0) > 0.7) == (kind == "dar1")


@pytest.mark.parametrize(("kind", "origin"), [("ar1", "flow"), ("dar1", "trace")])
def test_a_fitted_model_has_the_statistics_of_its_origin(sent, flow, tmp_path, kind, origin):
    sizes = np.tile([20, 20, 20, 20, 40, 40, 40, 40], 25)
    (path := tmp_path / "sizes.txt").write_text("\n".join(map(str, sizes)))
    frame = np.repeat(np.arange(200), sizes)
    video = flow(frame * 40)
    cells = dataclasses.replace(video.cells, frame=frame, duration_ps=200 * FRAME_PS)
    fit = "video" if origin == "flow" else {"file": path, "unit": "cells", "fps": 25}
    flows = [dataclasses.replace(video, cells=cells)]
    model = frame_sizes(sent("160 s", flows, kind=kind, fit=fit, phase=0))
    assert (model.mean(), model.std()) == pytest.approx((30, 10), rel=0.05)
    assert lag_correlation(model) == pytest.approx(0.5, abs=0.05)


@pytest.fixture
def trace(tmp_path):
    (path := tmp_path / "trace.txt").write_text("49\n0\n192\n")
    return {"kind": "trace", "file": path, "unit": "bytes", "fps": 25}


def test_a_trace_is_cut_into_cells_paced_and_repeated(sent, trace):
    even, burst = (sent("130 ms", **trace, phase=0, pacing=how) for how in ("even", "burst"))
    assert (even.sent_ps / MS).tolist() == [0, 20, 80, 90, 100, 110, 120]
    assert (burst.sent_ps / MS).tolist() == [0, 1, 80, 81, 82, 83, 120, 121]
    assert frame_sizes(sent("120 ms", **trace, phase=0, load=0.1)).tolist() == [4, 0, 8]


def test_copies_of_a_trace_start_at_random_frames_and_instants(sent, trace):
    cells = sent("40 ms", **trace, count=300, pacing="burst")
    starts = cells.groupby("copy").sent_ps.min()
    assert starts.nunique() == len(starts) == pytest.approx(200, abs=25)


def test_a_real_trace_sends_all_its_cells(data):
    path = data / "traces/st_highway_cif.st"
    expected = np.ceil(np.loadtxt(path, usecols=2) / 48).sum()
    source = {"kind": "trace", "file": path, "fps": 25, "phase": 0, "count": 3}
    totals = simulate(Network(duration="80 s", hops=[{"traffic": [source]}])).totals
    assert totals["cells_sent"] == 3 * expected


def test_copies_of_a_flow_are_its_rotations(sent, flow):
    video = [flow([0, 1, 5, 9], clp="0110")]
    lagging = sent("20 ms", video, kind="copies", phase="2 ms")
    assert (lagging.sent_ps / MS).tolist() == [1, 2, 3, 7, 11, 12, 13, 17]
    assert lagging.clp.tolist() == [0, 0, 1, 1] * 2
    scattered = sent("10 ms", video, kind="copies", count=20)
    assert scattered.groupby("copy").size().tolist() == [4] * 20
    assert scattered.sent_ps.nunique() == 80


def test_a_list_of_cells_sets_the_default_duration(engine, tmp_path):
    (path := tmp_path / "cells.csv").write_text("time_ps,clp\n0,1\n60000000000000,0\n")
    network = Network(engine=engine, hops=[{"traffic": [{"kind": "cells", "file": path}]}])
    cells = simulate(network, keep_cells=True).tables["cells"]
    assert cells["arrived_ps"].tolist() == [42_400_000, 60_000_042_400_000]
    assert cells["clp"].tolist() == [1, 0]
