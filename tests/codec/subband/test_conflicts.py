"""Settings that make no sense together are refused, with the reason."""

import pytest
from pydantic import ValidationError

import codec
from tests.codec.subband.clips import encode, generated


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"layering": "single", "base_bands": 2}, "has every band in the base"),
        ({"coarse": 4}, "does nothing with `split`"),
        ({"prediction": "picture", "dead_zone": 1}, "add `rdoq: false`"),
        ({"base_bands": 8}, "the transform has 7 bands"),
        ({"layering": "single", "leak": "auto"}, "every band is in the base"),
        ({"levels": 5}, "too few for an 8×8 DCT"),
        ({"leak": {"LL2": 0.5, "default": 1}}, "its leak is `base_leak`"),
        ({"leak": {"HH3": 0.5, "default": 1}}, "names 'HH3', but its bands are HL2, LH2"),
        ({"leak": {"HH1": 0.5}}, "no value for HL2"),
        ({"weights": {"hh1": 2}}, "`weights` names 'hh1'"),
        ({"prediction": "picture", "motion": {"bands": "own_all"}}, "moves the picture before"),
        ({"motion": {"search": "full", "range": 64}}, "would take too long"),
        ({"refresh": 5, "intra_period": 1}, "nothing to `refresh`"),
        ({"resolution": "quarter", "levels": 1}, "`levels: 2` or more"),
        ({"resolution": "half", "filter": "dct8"}, "pyramid of two-channel filters"),
        ({"resolution": "half", "prediction": "picture", "base_bands": 4}, "`base_bands: 7`"),
    ],
    ids=str,
)
def test_a_conflict_is_refused(keys, reason):
    with pytest.raises(ValidationError) as refusal:
        codec.SubbandCodec(**keys)
    assert reason in refusal.value.errors()[0]["msg"]


def test_picture_prediction_has_defaults_of_its_own_that_give_way():
    usual = codec.SubbandCodec(prediction="picture")
    assert (usual.filter, usual.levels, usual.dct, usual.rdoq) == ("cdf97", 3, "none", True)
    assert usual.base_band_count() == 4
    assert codec.SubbandCodec(prediction="picture", levels=2).levels == 2


@pytest.mark.parametrize("payload_bytes", [23, 65_537])
def test_an_impossible_payload_size_is_refused(payload_bytes):
    with pytest.raises(codec.CodecInputError, match="24 to 65536 bytes"):
        encode(generated(), payload_bytes=payload_bytes)
