import numpy as np
import pytest
from scipy.ndimage import shift

import codec
import scenarios
from codec.subband.decoder import SubbandDecoder, reconstructions
from codec.subband.motion.interpolation import BEFORE, EIGHTHS, TAPS
from codec.subband.motion.settings import Motion
from tests.codec.subband.clips import carphone, decode, encode, errors, generated, psnr

EFFICIENT = {"preset": "efficient"}


@pytest.mark.parametrize("motion", [{"taps": 6, "block": 16}, Motion(taps=6, block=16)])
def test_keys_beside_the_preset_win(motion):
    settings = codec.SubbandCodec(**EFFICIENT, post_filter=False, levels=2, motion=motion)
    assert settings.motion == Motion(taps=6, block=16, choice="satd")
    assert (settings.prediction, settings.levels, settings.filter) == ("picture", 2, "cdf97")
    assert settings.cross_layer and not settings.post_filter
    assert codec.SubbandCodec(**settings.model_dump()) == settings


def test_a_smaller_resolution_goes_without_the_tools_that_need_the_whole_picture():
    assert not codec.SubbandCodec(**EFFICIENT, resolution="half").cross_layer
    with pytest.raises(ValueError, match="`post_filter` needs the whole picture"):
        codec.SubbandCodec(**EFFICIENT, resolution="half", post_filter=True)


@pytest.mark.parametrize(
    ("size", "chroma", "keys"),
    [
        ((1, 1), "mono", {}),
        ((50, 37), "420", {"step": 12, "leak": 1}),
        ((67, 9), "444", {"step": 300, "leak": {"HH1": 0.5, "default": 0.9}, "refresh": 3}),
        ((64, 48), "422", {"step": 3, "layering": "requantisation", "payload_bytes": 1200}),
        ((64, 48), "420", {"prediction": "band"}),
    ],
)
def test_both_ends_agree_and_any_subset_decodes(size, chroma, keys):
    clip = generated("pan", size, 8, chroma)
    coded = encode(clip, **EFFICIENT, **keys)
    assert errors(clip, decode(coded)) == pytest.approx(coded.mse)
    assert len(decode(coded, np.arange(len(coded.layer)) % 3 != 1)) == len(clip)


@pytest.mark.parametrize("layering", ["split", "single"])
@pytest.mark.parametrize("size", [(1, 1), (5, 40), (50, 37)])
def test_without_leak_whole_pictures_decode_as_the_loops_in_the_bands_do(layering, size):
    coded = encode(generated("pan", size, 8, "420"), step=6, leak=1, layering=layering, **EFFICIENT)
    arrived = coded.payloads.select((np.arange(len(coded.layer)) % 4 != 1) | (coded.frame == 0))
    short, long = (SubbandDecoder(coded.setup, in_bands=way) for way in (False, True))
    for _ in zip(short.steps(arrived, 8), long.steps(arrived, 8), strict=True):
        for plane in range(3):
            pictures = (decoder.loop.last.picture(plane) for decoder in (short, long))
            np.testing.assert_allclose(*pictures, atol=0.01)
    assert short.loop.last.underlay and not long.loop.last.underlay


def test_a_still_scene_that_starts_to_move_slowly_is_followed():
    scene = next(iter(carphone(1, 1, True)))[0].astype(float)
    shifts = [0] * 4 + [0.1 * frame for frame in range(1, 21)]
    frames = [(shift(scene, (0, x), mode="nearest").clip(0, 255).astype(np.uint8),) for x in shifts]
    clip, keys = (
        codec.Clip.from_frames(carphone(1, 1, True).format, frames),
        {"step": 10, "leak": 1},
    )
    moved = encode(clip, **keys, **EFFICIENT)
    unmoved = encode(clip, **keys, **EFFICIENT, motion={"bands": "none"})
    assert np.sum(moved.frame > 3) < 0.7 * np.sum(unmoved.frame > 3)
    assert moved.mse[4:].mean() < unmoved.mse[4:].mean()


def test_the_preset_is_smaller_and_better_than_picture_alone():
    clip = carphone(20, 3, True)
    plain = encode(clip, step=16, prediction="picture", leak=1)
    efficient = encode(clip, step=18, **EFFICIENT, leak=1)
    assert efficient.mse.mean() < plain.mse.mean()
    assert len(efficient.layer) < 0.9 * len(plain.layer)


def test_with_cross_layer_two_layers_cost_what_one_does():
    clip, keys = carphone(12, 3, True), {"step": 10, "leak": 1, **EFFICIENT}
    one, two = (encode(clip, layering=layering, **keys) for layering in ("single", "split"))
    db_for_rate = 5 * np.log2(len(two.layer) / len(one.layer))
    assert psnr(two.mse.mean()) - db_for_rate == pytest.approx(psnr(one.mse.mean()), abs=0.15)
    assert 0.2 < np.mean(two.layer == codec.ENHANCEMENT) < 0.8


def test_with_cross_layer_a_lost_enhancement_spares_the_base_and_fades_with_the_leak():
    coded = encode(carphone(12, 3, True), step=12, leak=0.8, **EFFICIENT)
    arrived = coded.payloads.select((coded.frame != 2) | (coded.layer == codec.BASE))
    whole, damaged = (list(reconstructions(coded.setup, p)) for p in (coded.payloads, arrived))
    pairs = list(zip(whole, damaged, strict=True))
    assert all(np.array_equal(a.base, b.base) for a, b in pairs)
    energies = np.array([np.sum((a.full - b.full) ** 2) for a, b in pairs])[2:]
    assert energies[-1] > 0
    assert (energies[1:] < 0.8**2 * 1.05 * energies[:-1]).all()


@pytest.mark.parametrize(
    ("keys", "ratio"), [({"leak": 1}, 0.5), ({"leak": 0.9}, 0.7), ({"intra_period": 1}, 1)]
)
def test_the_first_frame_is_the_finer_the_longer_it_lasts(keys, ratio):
    coded = encode(generated(frames=2), step=16, **EFFICIENT, **keys)
    assert coded.setup.settings.control.intra_ratio == ratio


def test_eight_taps_shift_a_wave_more_exactly_than_six():
    places = np.arange(TAPS.shape[2]) - BEFORE
    frequencies = np.pi * np.linspace(0, 0.6, 25)
    wanted = np.exp(1j * np.outer(np.arange(EIGHTHS) / EIGHTHS, frequencies))
    six, eight = np.abs(TAPS @ np.exp(1j * np.outer(places, frequencies)) - wanted).max(axis=(1, 2))
    assert eight < 0.01 < six / 2


def test_a_scenario_sweeps_the_preset_and_it_wins_under_loss_at_equal_rate(tmp_path):
    keys = {
        "video": {"source": "sample:carphone", "step": 4, "frames": 8, "luma_only": True},
        "codec": {"prediction": "picture", "control": {"kind": "cbr", "rate": "130 kbit/s"}},
        "network": {"hops": [{"loss": {"kind": "bernoulli", "rate": "3%", "cells": "low"}}]},
        "sweep": {"codec.preset": [None, "efficient"]},
        "replications": 2,
    }
    plain, efficient = scenarios.load(keys).run(tmp_path / "out", jobs=1).points.psnr
    assert efficient > plain + 0.3
