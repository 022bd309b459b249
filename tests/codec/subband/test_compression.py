"""The compression claim in brief. tests/benchmarks/bench_compression.py measures it in full."""

from tests.benchmarks import rivals
from tests.codec.subband.clips import carphone, decode, encode, errors


def test_picture_prediction_takes_a_fifth_less_than_h263_at_its_quality():
    clip = carphone(20, 3, True)
    packets = rivals.encode("h263", rivals.as_av_frames(clip), 7)
    psnr = rivals.luma_psnr(clip, rivals.decode("h263", packets))
    control = {"kind": "distortion", "psnr": psnr}
    coded = encode(clip, prediction="picture", leak=1, control=control)
    assert errors(clip, decode(coded)).mean() <= 255**2 / 10 ** (psnr / 10)
    assert len(coded.payloads.data) < 0.8 * rivals.stream_bytes(packets)
