"""The compression claims in brief. The benchmarks measure them in full."""

import pytest

from tests.benchmarks import rivals
from tests.codec.subband.clips import carphone, decode, encode, errors


@pytest.mark.parametrize(
    ("keys", "rival", "quantiser", "most"),
    [({"prediction": "picture"}, "h263", 7, 0.95), ({"preset": "efficient"}, "libx264", 30, 1.1)],
)
def test_the_rate_against_a_rival_at_its_quality(keys, rival, quantiser, most):
    clip = carphone(20, 3, True)
    packets = rivals.encode(rival, rivals.as_av_frames(clip), quantiser)
    psnr = rivals.luma_psnr(clip, rivals.decode(rival, packets))
    coded = encode(clip, **keys, leak=1, control={"kind": "distortion", "psnr": psnr})
    assert errors(clip, decode(coded)).mean() <= 255**2 / 10 ** (psnr / 10)
    assert len(coded.payloads.data) < most * rivals.stream_bytes(packets)
