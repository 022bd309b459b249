"""The two loops of `layering: requantisation`, against their equations written out plainly."""

import numpy as np
import pytest

import codec
from tests.codec.subband.clips import STRUCTURES, carphone, decode, encode, errors


def quantised(error, step):
    return step * np.sign(error) * np.floor(np.abs(error) / step + 0.5)


@pytest.mark.parametrize("leak", [0.5, 1])
def test_pictures_are_those_of_two_layer_dpcm(leak):
    clip, step, coarse = carphone(5, 3, True), 7.0, 3.0
    plain = {"levels": 0, "dct": "none", "motion": {"bands": "none"}, "dead_zone": 1}
    coded = encode(clip, step, layering="requantisation", coarse=coarse, leak=leak, **plain)
    base = detail = 0.0
    for (source,), (shown,) in zip(clip, decode(coded), strict=True):
        signal = source - 128.0
        base = base + quantised(signal - base, coarse * step)
        detail = leak * detail + quantised(signal - base - leak * detail, step)
        expected = np.floor(base + detail + 128.5).clip(0, 255)
        assert np.mean(shown != expected) < 0.001  # but for ties in single precision


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_a_lost_enhancement_fades_by_the_leak_in_each_frame(prediction):
    still = carphone(1, 1, True)
    clip = codec.Clip.from_frames(still.format, list(still) * 4)
    coded = encode(clip, 10, layering="requantisation", coarse=6, leak=0.8, prediction=prediction)
    kept = (coded.frame > 0) | (coded.layer == codec.BASE)
    damage = errors(decode(coded), decode(coded, kept))
    assert damage[1:] / damage[:-1] == pytest.approx(0.8**2, rel=0.05)
