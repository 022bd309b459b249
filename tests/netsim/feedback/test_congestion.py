"""The controllers alone: their formulas, and their answers to reports that are made up here."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from netsim.feedback import PathMeter
from netsim.feedback.congestion.gcc import DelayBasedRate, Gcc, loss_based_rate
from netsim.feedback.congestion.nada import CongestionSignal, Nada, gradually_updated, ramped_up
from netsim.feedback.congestion.trendline import (
    OveruseDetector,
    Trendline,
    Usage,
    adapted_threshold,
)
from netsim.feedback.history import SentCell
from netsim.feedback.rate_control import PathNews

MS = 10**9


def packet(turn, delay_ms=None, copies=1):
    """1,000 bytes, sent at 10 ms times its turn."""
    sent = SentCell(b"", 0, turn, 1000, turn, False, turn * 10 * MS, 0, copies=copies, turn=turn)
    sent.arrived_ps = None if delay_ms is None else sent.sent_ps + round(delay_ms * MS)
    return sent


def report(packets, queued_bytes=0):
    """Made as the last of them arrives, and 50 ms on its way back."""
    arrived = [sent for sent in packets if sent.arrived_ps is not None]
    missing = [sent for sent in packets if sent.arrived_ps is None]
    made_ps = max([sent.arrived_ps or sent.sent_ps for sent in packets]) + 1
    return PathNews(made_ps + 50 * MS, made_ps, arrived, missing, queued_bytes)


def test_the_meter_gives_rate_loss_queue_and_round_trip():
    meter = PathMeter()
    meter.update(report([packet(n, 50) for n in range(100)]))
    meter.update(report([packet(n, None if n % 10 == 3 else 80) for n in range(100, 200)]))
    assert (meter.received_bps, meter.loss_ratio) == (720_000, 0.1)
    assert (meter.queue_ms, meter.round_trip_ms) == (30, 130)


def test_a_stall_is_no_loss_and_a_second_copy_no_delay():
    meter, stalled = PathMeter(), [packet(n) for n in range(5)]
    meter.update(report(stalled))
    for sent in stalled[1:]:
        sent.arrived_ps = 900 * MS
    stalled[4].copies = 2
    arrivals = meter.update(report(stalled[1:]))
    assert [arrival.lost_before for arrival in arrivals] == [1, 0, 0, 0]
    assert [arrival.sent_ms for arrival in arrivals] == [10, 20, 30, None]


def test_nadas_updates_by_the_rfcs_equations():
    assert ramped_up(1e5, 1e6, round_trip_ms=100) == 1_156_250
    assert ramped_up(2e6, 1e6, round_trip_ms=100) == 2e6
    assert gradually_updated(1e6, 1.5e6, 25, 20, elapsed_ms=100) == pytest.approx(988_000)


@pytest.mark.parametrize(("rate_bps", "signal_ms"), [(1e6, 15), (0.6e6, 25), (3.5e6 / 3, 90 / 7)])
def test_nada_settles_where_the_signal_is_xref_times_max_over_rate(rate_bps, signal_ms):
    nada = Nada().controller()
    nada.update(report([packet(0, 50)]))
    for first in range(1, 20_000, 10):
        nada.update(report([packet(n, 50 + signal_ms) for n in range(first, first + 10)]))
        if math.isclose(nada.target_bps, rate_bps, rel_tol=0.02):
            break
    assert nada.target_bps == pytest.approx(rate_bps, rel=0.02)
    assert gradually_updated(rate_bps, 1.5e6, signal_ms, signal_ms, 100) == pytest.approx(rate_bps)


def test_nadas_backlog_parts_the_encoders_rate_from_the_pacers():
    nada = Nada().controller()
    nada.update(report([packet(n, 50) for n in range(100)]))
    assert nada.reference_bps == 925_000
    nada.reference_bps = 1e6
    for queued_bytes, shift_bps in ((2000, 48_000), (9000, 50_000)):
        nada.update(report([packet(100, 50)], queued_bytes))
        assert (nada.target_bps, nada.pacing_bps) == (1e6 - shift_bps, 1e6 + shift_bps)


def test_nadas_signal_adds_loss_and_warps_a_long_queue_while_losses_are_recent():
    signal = CongestionSignal()
    signal.update(report([packet(0, 50)]))
    signal.update(report([packet(n, None if n % 50 == 25 else 200) for n in range(1, 500)]))
    assert signal.signal_ms() == pytest.approx(50 * math.exp(-0.5 * 100 / 50) + 10 * 2**2)
    signal.update(report([packet(n, 200) for n in range(500, 700)]))
    assert signal.signal_ms() == pytest.approx(50 * math.exp(-1))


def test_the_trendline_is_the_least_squares_slope_of_the_smoothed_delay():
    rng, trendline = np.random.default_rng(1), Trendline()
    times_ms, changes_ms = np.cumsum(rng.uniform(5, 30, 45)), rng.normal(0.5, 2, 45)
    for point in zip(times_ms, changes_ms, strict=True):
        trendline.add(*point)
    smoothed = np.convolve(changes_ms.cumsum(), 0.1 * 0.9 ** np.arange(45))[:45]
    assert trendline.trend == pytest.approx(
        4 * 45 * np.polyfit(times_ms[-20:], smoothed[-20:], 1)[0]
    )


def test_the_threshold_rises_slowly_falls_fast_and_ignores_spikes():
    assert adapted_threshold(12.5, 22.5, 10) == pytest.approx(12.5 + 0.87)
    assert adapted_threshold(12.5, -2.5, 10) == pytest.approx(12.5 - 3.9)
    assert adapted_threshold(12.5, 28, 10) == 12.5
    assert adapted_threshold(12.5, 0, 500) == 6


@pytest.mark.parametrize(
    ("growth", "usage"), [(0, Usage.NORMAL), (0.2, Usage.OVERUSE), (-0.2, Usage.UNDERUSE)]
)
def test_the_detector_tells_a_growing_queue_from_a_steady_and_a_draining_one(growth, usage):
    detector = OveruseDetector()
    for sent_ms in range(0, 1200, 10):
        detector.add(sent_ms, sent_ms + 100 + growth * max(sent_ms - 1000, 0))
    assert detector.usage is usage


def test_gccs_rate_follows_the_drafts_states():
    control = DelayBasedRate(Gcc(min="100 kbit/s", startup="8%"))

    def after(usage, received_bps, elapsed_ms=100):
        control.update(usage, received_bps, 100, elapsed_ms)
        return control.rate_bps

    assert after(Usage.NORMAL, 100e3, 1000) == pytest.approx(108e3)
    assert after(Usage.NORMAL, 74e3, 1000) == 111e3  # 1.5 times what is received
    control.rate_bps = 1.1e6
    assert after(Usage.OVERUSE, 1e6) == 850e3
    assert after(Usage.NORMAL, 1e6) == after(Usage.UNDERUSE, 1e6) == 850e3
    assert after(Usage.NORMAL, 1e6) == pytest.approx(850e3 + 0.5 * 0.5 * 850e3 / 30 / 3)
    assert control.rate_bps * 1.08 == pytest.approx(after(Usage.NORMAL, 1.2e6, 1000))


def test_gccs_loss_rule():
    rates = [loss_based_rate(1e6, 1e6, loss) for loss in (0.01, 0.02, 0.1, 0.2)]
    assert rates == [1.05e6, 1e6, 1e6, 0.9e6]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"min": "2 Mbit/s"}, "is above max"), ({"min": "500 bit/s"}, "would stall")],
)
def test_an_impossible_range_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Nada(**keys)
