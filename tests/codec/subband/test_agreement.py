"""With nothing lost, the decoder rebuilds exactly what the encoder holds, whatever the settings."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import codec
from codec.subband.decoder import reconstructions
from codec.subband.loop import Loop
from tests.codec.subband.clips import STRUCTURES, decode, encode, errors, generated, psnr


def assert_agreement(clip, **keys):
    kept, keep = [], Loop.keep
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loop, "keep", lambda loop, frame: (kept.append(frame), keep(loop, frame)))
        coded = encode(clip, **keys)
    sent = np.unique(coded.captured)  # `cbr` may skip frames; `mean_rate` codes them several times
    assert len(sent)
    decoded = list(reconstructions(coded.setup, coded.payloads))
    changed = [new for old, new in zip([None, *decoded], decoded) if is_news(old, new)]  # noqa: B905
    if coded.setup.settings.control.kind == keys.get("control", {}).get("kind", "distortion"):
        for ours, theirs in zip(kept, changed, strict=True):
            assert np.array_equal(ours.base, theirs.base) and np.array_equal(ours.full, theirs.full)
    shown = codec.as_shown(coded.setup.settings, clip)
    assert errors(shown, decode(coded)) == pytest.approx(coded.mse, rel=1e-12)
    return coded


def is_news(old, new):
    return new.full is not old.full if old else new.intra


STEP = {"kind": "step", "step": 10}
VARIANTS = [
    {},
    {"leak": 0},
    {"leak": {"HH1": 0.5, "default": 1}, "base_leak": 0.95},
    {"layering": "requantisation"},
    {"layering": "single", "refresh": 3},
    {"layering": "single", "intra_period": 2},
    {"base_bands": 7, "refresh": 2},
    {"decomposition": "laplacian"},
    {"decomposition": "full", "levels": 2, "base_bands": 3},
    {"filter": "dct8", "dct": "none", "base_bands": 6},
    {"filter": "db4", "dct": "all", "levels": 2},
    {"filter": "quincunx"},
    {"levels": 0, "dct": "all"},
    {"weights": "visual"},
    {"rdoq": True, "control": STEP},
    {"rdoq": False, "dead_zone": 1, "control": STEP},
    {"control": {"kind": "cbr", "rate": 300e3}},
    {"control": {"kind": "cbr", "rate": 20e3, "buffer_frames": 0}},
    {"motion": {"bands": "none"}},
    {"motion": {"choice": "error", "overlap": False, "precision": 1, "block": 16}},
    {"motion": {"choice": "rd", "precision": 2, "intra": False}},
    {"motion": {"search": "full", "range": 3, "block": 4}},
]


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("keys", VARIANTS, ids=str)
def test_every_part_agrees_at_an_odd_size(prediction, keys):
    assert_agreement(generated(size=(75, 53)), prediction=prediction, **keys)


@pytest.mark.parametrize("way", ["shared_coarse", "shared_all", "own_coarse", "own_all"])
def test_every_way_of_moving_bands_agrees(way):
    assert_agreement(generated(size=(75, 53)), motion={"bands": way})


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("chroma", ["mono", "420", "422", "444"])
@pytest.mark.parametrize("size", [(1, 1), (2, 1), (1, 9), (3, 5), (17, 16), (97, 2), (41, 43)])
def test_a_fine_step_is_lossless_at_any_size_in_every_plane(prediction, chroma, size):
    clip = generated(size=size, frames=4, chroma=chroma)
    coded = assert_agreement(clip, prediction=prediction, control={"kind": "step", "step": 0.1})
    for plane in range(len(clip.format.plane_shapes)):
        assert not errors(clip, decode(coded), plane).any()


@pytest.mark.parametrize("payload_bytes", [24, 47, 1500, 65_536])
def test_payloads_are_filled_to_the_size_given(payload_bytes):
    coded = assert_agreement(generated("noise"), payload_bytes=payload_bytes)
    assert set(coded.payloads.sizes) == {payload_bytes}


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_the_harshest_pictures_survive_the_finest_step(prediction):
    random, format = np.random.default_rng(1), generated().format
    frames = [
        tuple(random.choice(np.uint8([0, 255]), shape) for shape in format.plane_shapes),
        *(tuple(np.full(s, grey, np.uint8) for s in format.plane_shapes) for grey in (0, 255, 0)),
    ]
    clip = codec.Clip.from_frames(format, frames)
    control = {"kind": "step", "step": 0.05, "intra_ratio": 0.1}
    coded = assert_agreement(clip, prediction=prediction, levels=4, dct="low", control=control)
    assert psnr(coded.mse).min() > 60


MOTIONS = st.fixed_dictionaries(
    {
        "bands": st.sampled_from(["lowest", "lowest", "none", "shared_all", "own_coarse"]),
        "block": st.sampled_from([4, 8, 16]),
        "precision": st.sampled_from([1, 2, 4]),
        "range": st.sampled_from([1, 7, 128]),
        "overlap": st.booleans(),
        "choice": st.sampled_from(["error", "rate", "rd"]),
    }
)
KEYS = st.fixed_dictionaries(
    {"prediction": st.sampled_from(STRUCTURES), "motion": MOTIONS},
    optional={
        "filter": st.sampled_from(["sskf53", "cdf97", "haar", "sskf44", "lot8", "quincunx"]),
        "levels": st.integers(0, 4),
        "decomposition": st.sampled_from(["pyramid", "laplacian"]),
        "layering": st.sampled_from(["split", "requantisation", "single"]),
        "dct": st.sampled_from(["none", "low", "all"]),
        "rdoq": st.booleans(),
        "refresh": st.integers(1, 4),
        "control": st.sampled_from([STEP, {"kind": "distortion", "psnr": 44}]),
    },
)


@settings(max_examples=60)
@given(KEYS, st.integers(1, 90), st.integers(1, 70), st.sampled_from(["mono", "420", "422"]))
def test_random_settings_agree(keys, width, height, chroma):
    try:
        codec.SubbandCodec(**keys)
    except ValidationError:
        assume(False)
    whole = generated(size=(96, 72), frames=4, chroma=chroma)
    format = codec.VideoFormat(width, height, whole.format.fps, chroma)
    frames = [
        tuple(p[:rows, :columns] for p, (rows, columns) in zip(f, format.plane_shapes, strict=True))
        for f in whole
    ]
    assert_agreement(codec.Clip.from_frames(format, frames), **keys)
