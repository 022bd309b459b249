"""Decoding at half and quarter size."""

import numpy as np
import pytest
import pywt

import codec
from tests.codec.subband.clips import are_equal, carphone, decode, encode, errors, generated, psnr


@pytest.mark.parametrize(("resolution", "halvings"), [("half", 1), ("quarter", 2)])
def test_a_small_picture_is_the_lowest_band_of_the_source(resolution, halvings):
    clip = carphone(3)
    for source, shown in zip(
        clip, decode(encode(clip, step=0.5, resolution=resolution)), strict=True
    ):
        for plane, small in zip(source, shown, strict=True):
            for _ in range(halvings):
                plane = pywt.dwt2(plane, "bior2.2", "reflect")[0][1:-1, 1:-1] / 2
            assert np.abs(small - plane.clip(0, 255)).max() < 1


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"resolution": "quarter"}, (19, 14)),
        ({"resolution": "half", "base_bands": 4}, (38, 27)),
        ({"resolution": "half", "base_bands": 4, "filter": "db2"}, (38, 27)),
        ({"resolution": "quarter", "prediction": "picture"}, (19, 14)),
        ({"resolution": "half", "prediction": "picture"}, (38, 27)),
    ],
    ids=str,
)
def test_the_base_alone_gives_the_small_picture_and_is_measured_at_that_size(keys, size):
    clip = generated(size=(75, 53))
    coded = encode(clip, **keys)
    small, shown = codec.as_shown(coded.setup.settings, clip), decode(coded)
    format = codec.decode(coded.setup, coded.payloads).format
    assert (format.width, format.height) == size and format == small.format
    assert are_equal(shown, decode(coded, coded.layer == codec.BASE))
    assert errors(small, shown) == pytest.approx(coded.mse) and psnr(coded.mse).min() > 33


def test_one_stream_serves_every_size():
    coded = encode(carphone(3))
    assert are_equal(
        decode(coded, resolution="half"), decode(encode(carphone(3), resolution="half"))
    )
