"""The drift model and `leak: auto`, against real decodings of damaged streams."""

import numpy as np
import pytest

import codec
import scenarios
from analysis import fit_drift

VIDEO = {"source": "sample:carphone", "step": 4, "frames": 12, "luma_only": True}


def study(codec_keys, loss, **more):
    hop = {"loss": {"kind": "bernoulli", "rate": loss, "cells": "low"}}
    keys = {"video": VIDEO, "codec": codec_keys, "network": {"hops": [hop]}, "replications": 30}
    return scenarios.load(keys | more).run()


def coded_with(**keys):
    clip = codec.read_video(codec.VideoSettings(**VIDEO))
    return codec.encode(clip, codec.SubbandCodec(**keys)), clip


def test_a_leak_sweep_carries_the_model_within_0_3_db_of_30_runs():
    results = study({}, 0.1, sweep={"codec.leak": [0.5, 0.9, 1]})
    points = results.points
    assert (points.psnr < points.psnr_coded - 1).all()
    assert points.psnr_model.to_numpy() == pytest.approx(points.psnr, abs=0.3)

    runs = results.runs.query("`codec.leak` == 0.9").run
    by_frame = results.frames[results.frames.run.isin(runs)].groupby("frame").psnr.mean()
    predicted = fit_drift(*coded_with(leak=0.9)).frame_psnr(0.1)
    assert np.abs(predicted - by_frame).mean() < 0.3


@pytest.mark.parametrize(
    "keys",
    [
        {"dct": "all"},
        {"prediction": "picture", "layering": "requantisation"},
        {"preset": "efficient", "post_filter": False},
        {"residual": {"kind": "pursuit", "atoms": 60}, "control": {"kind": "step"}},
    ],
)
def test_the_model_is_exact_with_nothing_lost_and_with_everything_lost(keys):
    coded, clip = coded_with(**keys)
    drift = fit_drift(coded, clip)
    base_only = codec.decode(coded.setup, coded.payloads.select(coded.layer == codec.BASE))
    mse = [np.mean((a[0].astype(float) - b[0]) ** 2) for a, b in zip(clip, base_only, strict=True)]
    assert drift.mse(0) == pytest.approx(coded.mse)
    assert drift.mse(1) == pytest.approx(mse, rel=0.005)  # but for rounding


def test_the_model_is_left_out_unless_it_applies_or_is_asked_for():
    outage = {"hops": [{"loss": {"kind": "outage", "start": "0 s", "length": "0.2 s"}}]}
    few = {"replications": 1}
    assert "psnr_model" not in study({}, 0.1, **few).runs
    assert "psnr_model" not in study({}, 0, sweep={"codec.leak": [1]}, network=outage, **few).runs
    assert "psnr_model" in study({}, 0.1, output={"drift_model": True}, **few).frames
    one_layer = study({"layering": "single"}, 0.1, output={"drift_model": True}, **few)
    assert "psnr_model" not in one_layer.runs


def test_auto_is_not_behind_any_single_leak_at_equal_wire_rate():
    control = {"kind": "mean_rate", "rate": "130 kbit/s"}
    leaks = {"codec.leak": ["auto", 0, 0.5, 0.7, 0.9, 1]}
    points = study({"control": control}, 0.05, sweep=leaks, replications=20).points
    assert points.psnr[0] >= points.psnr[1:].max() - 0.1
    assert points.expected_loss[0] == pytest.approx(0.05, abs=0.015)  # found by the pilot run
    assert points.filter(regex=r"^leak_[HL]{2}\d$").iloc[0].between(0, 1).sum() == 6


def test_auto_leaks_more_for_more_loss():
    sweep = {"codec.expected_loss": [0, 0.2]}
    runs = study({"leak": "auto"}, 0, sweep=sweep, replications=1).runs
    calm, stormy = runs.filter(like="leak_").to_numpy()
    assert (stormy <= calm).all()
    assert stormy.mean() < calm.mean() - 0.2


@pytest.mark.filterwarnings("error")
def test_auto_copes_where_the_leak_has_no_effect():
    runs = study({"leak": "auto", "intra_period": 1}, 0, replications=1).runs
    assert runs.psnr[0] == pytest.approx(36, abs=0.2)
