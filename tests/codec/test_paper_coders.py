"""What every coder of the loop promises, for pursuits, directional banks, shapes and objects."""

from fractions import Fraction

import numpy as np
import pytest

import codec
import scenarios
from analysis.quality import psnr
from codec import BASE, ENHANCEMENT, Clip, Payloads, SubbandCodec, VideoFormat, VideoSettings
from codec.subband.decoder import reconstructions

CODERS = {
    "pursuit": {"residual": {"kind": "pursuit"}},
    "directional": {"decomposition": "directional", "prediction": "picture", "oblique": 1.5},
    "shapes": {"residual": {"kind": "shapes"}},
    "object": {"residual": {"kind": "object"}},
}
FULL_BAND = CODERS["pursuit"] | {"levels": 0}
FINE = {"kind": "step", "step": 3}
layered = pytest.mark.parametrize("keys", CODERS.values(), ids=CODERS)
every = pytest.mark.parametrize("keys", [*CODERS.values(), FULL_BAND], ids=[*CODERS, "full-band"])


def clip_of(name="scene", size="45x37", frames=4, **keys):
    video = VideoSettings(source=f"synthetic:{name}", size=size, frames=frames, **keys)
    clip = codec.read_video(video)
    return Clip.from_frames(clip.format, list(clip))


def encode(clip, keys, **more):
    return codec.encode(clip, SubbandCodec(**keys | more))


def errors(clip, coded, payloads=None, plane=0):
    shown = codec.decode(coded.setup, coded.payloads if payloads is None else payloads)
    pairs = zip(clip, shown, strict=True)
    return np.array([np.mean((a[plane] - b[plane].astype(float)) ** 2) for a, b in pairs])


def signals(coded, kept):
    return list(reconstructions(coded.setup, coded.payloads.select(kept)))


@every
def test_the_decoder_shows_the_encoders_pictures_at_the_distortion_asked_for(keys):
    clip = clip_of()
    coded = encode(clip, keys, control={"kind": "distortion", "psnr": 42})
    assert errors(clip, coded) == pytest.approx(coded.mse, rel=1e-12)
    assert psnr(coded.mse) == pytest.approx(42, abs=0.4)
    assert all(psnr(errors(clip, coded, plane=plane)).min() > 37 for plane in (1, 2))


@every
@pytest.mark.parametrize(
    ("width", "height", "chroma"), [(1, 1, "420"), (2, 19, "444"), (17, 3, "422"), (9, 9, "mono")]
)
def test_tiny_pictures_of_noise_come_through_a_fine_step(keys, width, height, chroma):
    format, random = VideoFormat(width, height, Fraction(10), chroma), np.random.default_rng(0)
    planes = [random.integers(0, 256, (3, *shape), np.uint8) for shape in format.plane_shapes]
    clip = Clip.from_frames(format, list(zip(*planes, strict=True)))
    coded = encode(clip, keys, control={"kind": "step", "step": 1})
    assert errors(clip, coded) == pytest.approx(coded.mse, rel=1e-12)
    # Full-band atoms lie on every other row and column, and are slow to reach the rest.
    assert psnr(coded.mse).min() > (30 if keys is FULL_BAND else 40)


@layered
@pytest.mark.parametrize("control", ["mean_rate", "cbr"])
def test_a_rate_is_met(keys, control):
    clip = clip_of(frames=5, fps=5, luma_only=True)
    coded = encode(clip, keys, control={"kind": control, "rate": 25_000})
    assert 53 * 8 * len(coded.payloads) == pytest.approx(25_000, rel=0.02)
    assert errors(clip, coded) == pytest.approx(coded.mse, rel=1e-12)


@every
def test_payloads_decoded_one_by_one_add_up_to_the_frame(keys):
    coded = encode(clip_of("pan", frames=2), keys, control={"kind": "step", "step": 1.5})
    own, numbers = np.flatnonzero(coded.frame == 1), np.arange(len(coded.frame))
    alone = [signals(coded, (coded.frame == 0) | (numbers == one))[1].residual for one in own]
    together = signals(coded, numbers >= 0)[1].residual
    assert len(own) > 3 and np.any(together)
    assert np.sum(alone, axis=0) == pytest.approx(np.array(together), abs=1e-3)


@layered
def test_the_base_does_not_need_the_enhancement(keys):
    clip = clip_of()
    coded = encode(clip, keys, control=FINE)
    base_only = coded.layer == BASE
    for whole, part in zip(
        signals(coded, coded.layer >= 0), signals(coded, base_only), strict=True
    ):
        assert np.array_equal(whole.base, part.base)
    assert np.all(errors(clip, coded, coded.payloads.select(base_only)) > coded.mse)


@layered
@pytest.mark.parametrize("leak", [0, 0.5, 1])
def test_leak_forgets_a_loss_at_its_rate(keys, leak):
    clip = clip_of("still", frames=4)
    coded = encode(clip, keys, control=FINE, leak=leak, motion={"bands": "none"})
    kept = (coded.layer == BASE) | (coded.frame > 0)
    pairs = zip(signals(coded, coded.layer >= 0), signals(coded, kept), strict=True)
    drift = np.array([np.linalg.norm(whole.full - part.full) for whole, part in pairs])
    assert drift / drift[0] == pytest.approx(leak ** np.arange(4), abs=1e-3)


@every
def test_any_bytes_decode_to_every_frame(keys):
    clip, random = clip_of(), np.random.default_rng(1)
    coded = encode(clip, keys)
    noise = [random.bytes(size) for size in random.choice([1, 48, 48, 48, 70], 150)]
    spoilt = [payload[:4] + random.bytes(44) for payload in coded.payloads]
    flat = [payload[:4] + byte * 44 for payload in coded.payloads for byte in (b"\xff", b"\0")]
    for payloads in map(Payloads.from_bytes, (noise, spoilt, flat[::2], flat[1::2], [])):
        assert len(errors(clip, coded, payloads)) == len(clip)


@layered
def test_the_map_of_losses_marks_the_frame_and_layer_that_were_hit(keys):
    coded = encode(clip_of(), keys, control=FINE)
    arrived = coded.payloads.select((coded.frame != 2) | (coded.layer != ENHANCEMENT))
    maps = codec.lost_map(coded.setup, coded.payloads, arrived)
    assert [marks.max() for marks in maps] == [0, 0, 1, 0]


def test_a_scenario_sweeps_them_under_cell_loss():
    study = {
        "video": {"source": "synthetic:scene", "size": "45x37", "frames": 4},
        "network": {"hops": [{"loss": {"kind": "bernoulli", "rate": 0, "cells": "all"}}]},
        "variants": {name: {"codec": keys} for name, keys in CODERS.items()},
        "sweep": {"network.hops.0.loss.rate": [0, 0.5]},
        "replications": 1,
    }
    runs = scenarios.load(study).run().runs
    clean, lossy = (rows for _, rows in runs.groupby("network.hops.0.loss.rate"))
    assert len(clean) == len(CODERS) and list(clean.psnr) == list(clean.psnr_coded)
    assert all(lossy.psnr < lossy.psnr_coded - 1)
