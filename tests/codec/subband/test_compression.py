"""The compression claims in brief. The benchmarks measure them in full."""

import numpy as np
import pytest

from analysis import psnr
from tests.benchmarks import rivals
from tests.codec.subband.clips import carphone, decode, encode, errors


def rival_point(clip, rival, quantiser):
    """Its luma PSNR, and its bytes."""
    packets = rivals.encode(rival, rivals.as_av_frames(clip), quantiser)
    return rivals.luma_psnr(clip, rivals.decode_planes(rival, packets)), rivals.stream_bytes(
        packets
    )


@pytest.mark.parametrize(
    ("keys", "rival", "quantiser", "most"),
    [({"prediction": "picture"}, "h263", 7, 0.95), ({"preset": "efficient"}, "libx264", 30, 1.15)],
)
def test_the_rate_against_a_rival_at_a_fixed_distortion(keys, rival, quantiser, most):
    clip = carphone(20, 3, True)
    db, size = rival_point(clip, rival, quantiser)
    coded = encode(clip, **keys, leak=1, control={"kind": "distortion", "psnr": db})
    assert psnr(errors(clip, decode(coded)).mean()) >= db
    assert len(coded.payloads.data) < most * size


def test_at_a_fixed_step_the_preset_is_about_level_with_x264():
    clip = carphone(20, 3, True)
    db, size = rival_point(clip, "libx264", 30)
    controls = [{"kind": "step", "step": step} for step in (24, 20)]
    codings = [encode(clip, preset="efficient", leak=1, control=control) for control in controls]
    dbs = [psnr(errors(clip, decode(coded)).mean()) for coded in codings]
    assert dbs[0] < db < dbs[1]
    log_sizes = np.log([len(coded.payloads.data) for coded in codings])
    assert np.exp(np.interp(db, dbs, log_sizes)) < 1.05 * size
