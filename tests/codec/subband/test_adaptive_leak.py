"""`leak: adaptive`, against real decodings of damaged streams."""

import numpy as np
import pytest

import codec
import scenarios
from codec.inspection import leak_maps
from codec.subband.encoding.adaptive_leak import LeakChooser
from tests.codec.subband.clips import carphone, decode, encode, errors, generated, psnr

ADAPTIVE = {"leak": "adaptive", "expected_loss": 0.1}


def lossy(coded, seed):
    arrived = np.random.default_rng(seed).random(len(coded.layer)) > 0.1
    return decode(coded, arrived | (coded.layer == codec.BASE))


@pytest.mark.parametrize("prediction", ["band", "picture"])
def test_the_encoder_expects_the_error_that_decoders_have(monkeypatch, prediction):
    expected, follow = [], LeakChooser.follow

    def recording(chooser, *frame):
        follow(chooser, *frame)
        expected.append(np.mean(chooser.error**2))

    monkeypatch.setattr(LeakChooser, "follow", recording)
    coded = encode(carphone(12, 3, True), prediction=prediction, filter="db4", **ADAPTIVE)
    whole = decode(coded)
    drift = np.mean([errors(whole, lossy(coded, seed)) for seed in range(20)], axis=0)
    assert drift[4:].mean() == pytest.approx(np.mean(expected[4:]), rel=0.2)


def test_a_still_background_is_sent_a_few_times_and_no_more():
    still = carphone(1, 1, True)
    clip = codec.Clip.from_frames(still.format, list(still) * 30)
    coded = encode(clip, step=12, **ADAPTIVE)
    sent = np.bincount(coded.frame[coded.layer == codec.ENHANCEMENT], minlength=30)
    assert 2 * sent[0] < sent.sum() < 4.5 * sent[0]
    assert sent[15:].sum() < sent[0] / 10
    damage_db = psnr(coded.mse) - psnr(errors(clip, lossy(coded, 1)))
    assert damage_db[0] > 4 and damage_db[-1] < 1
    maps = list(leak_maps(coded.setup, coded.payloads))
    assert maps[1].mean() > 100 and not maps[-1].any()


@pytest.mark.parametrize(
    "keys",
    [
        {"layering": "requantisation"},
        {"dct": "all", "motion": {"bands": "none"}},
        {"levels": 4},
        {"preset": "efficient"},
    ],
)
@pytest.mark.parametrize("size", [(1, 1), (50, 37)])
def test_both_ends_agree_and_any_loss_is_concealed(keys, size):
    clip = generated(size=size)
    coded = encode(clip, step=8, payload_bytes=24, **keys, **ADAPTIVE)
    assert errors(clip, decode(coded)) == pytest.approx(coded.mse)
    kept = np.random.default_rng(1).random(len(coded.layer)) > 0.4
    assert len(decode(coded, kept)) == len(clip)


def test_a_scenario_finds_its_loss_beats_single_leaks_and_shows_its_map(tmp_path):
    keys = {
        "video": {"source": "sample:carphone", "step": 4, "frames": 16, "luma_only": True},
        "codec": {"control": {"kind": "cbr", "rate": "130 kbit/s", "buffer_frames": 4}},
        "network": {"hops": [{"loss": {"kind": "bernoulli", "rate": "5%", "cells": "low"}}]},
        "sweep": {"codec.leak": ["adaptive", 0.6, 0.8, 0.95]},
        "replications": 5,
    }
    points = scenarios.load(keys).run(tmp_path / "out", jobs=1).points
    assert points.expected_loss[0] == pytest.approx(0.05, abs=0.015)
    assert points.psnr[0] > points.psnr[1:].max() + 0.3
    assert len(list(tmp_path.rglob("leak.png"))) == 1


def test_settings_that_it_cannot_serve_are_refused():
    with pytest.raises(ValueError, match="cannot locate"):
        codec.SubbandCodec(leak="adaptive", residual={"kind": "pursuit"})
    with pytest.raises(codec.CodecInputError, match="expected_loss"):
        encode(generated(), leak="adaptive")


def test_both_ends_agree_where_the_encoder_has_measured_its_picture_before_writing():
    clip = carphone(8, 3, True)
    coded = encode(clip, prediction="picture", **ADAPTIVE)
    assert errors(clip, decode(coded)) == pytest.approx(coded.mse, rel=1e-12)
