import numpy as np
import pytest

from analysis.rate_distortion import bjontegaard_percent, measure_curve
from codec import SubbandCodec, VideoSettings, decode, encode, read_video

RATES = np.array([1.0, 2, 4, 8, 16])
PSNRS = 30 + 6 * np.log2(RATES)


def test_a_curve_6_db_an_octave_steep_and_3_db_lower_takes_root_two_of_the_rate():
    expected = 100 * (np.sqrt(2) - 1)
    assert bjontegaard_percent((RATES, PSNRS - 3), (RATES, PSNRS)) == pytest.approx(expected)


def test_curves_that_cross_are_averaged_over_the_span_given():
    steeper = RATES, 42 + 2 * (PSNRS - 42)
    assert bjontegaard_percent(steeper, (RATES, PSNRS)) == pytest.approx(0, abs=1e-9)
    above = bjontegaard_percent(steeper, (RATES, PSNRS), (42, 54))
    assert above == pytest.approx(100 * (2**-0.5 - 1))


def test_order_and_points_that_others_beat_make_no_difference():
    untidy = [*RATES[::-1], 3, 2, 0], [*PSNRS[::-1], 31, PSNRS[1], 20]
    assert bjontegaard_percent(untidy, (RATES, PSNRS)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("curve", [(RATES, PSNRS + 50), (RATES, [40] * 5), ([0], [40])])
def test_curves_without_a_common_span_cannot_be_compared(curve):
    assert np.isnan(bjontegaard_percent(curve, (RATES, PSNRS)))


def test_a_point_is_the_bytes_sent_and_the_pictures_decoded():
    clip = read_video(VideoSettings(source="synthetic:pan", size="64x48", frames=3, luma_only=True))
    coded = encode(clip, SubbandCodec(control={"kind": "step", "step": 9}))
    shown = decode(coded.setup, coded.payloads)
    errors = [(a[0] - b[0].astype(float)) ** 2 for a, b in zip(clip, shown, strict=True)]
    cells = measure_curve(clip, {}, [9], skip_first=True, in_cells=True).iloc[0]
    assert cells.bits_per_pixel == pytest.approx(np.sum(coded.frame > 0) * 384 / (2 * 64 * 48))
    assert cells.psnr == pytest.approx(10 * np.log10(255**2 / np.mean(errors[1:])))
    bare = measure_curve(clip, {}, [9], skip_first=True).iloc[0]
    assert 0 < bare.vector_bits < 0.7 * cells.bits_per_pixel < bare.bits_per_pixel
    assert bare.bits_per_pixel < cells.bits_per_pixel
