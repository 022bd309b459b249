from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

import codec
import scenarios
from codec import BASE, Clip, CodecInputError, SubbandCodec, VideoFormat, VideoSettings
from codec.subband.decoder import reconstructions

WIDTH, HEIGHT, FRAMES = 50, 37, 4
VIDEO = {"source": "synthetic:pan", "size": f"{WIDTH}x{HEIGHT}", "frames": FRAMES}
Y, X = np.indices((HEIGHT, WIDTH))
RINGS = [np.abs(np.hypot(Y - 18, X - 15 - 7 * time) - 11) < 6 for time in range(FRAMES)]
AWKWARD = [Y >= 0, np.random.default_rng(0).random(Y.shape) < 0.5, Y < 0, (Y + X) % 2 == 0]


@pytest.fixture(scope="module")
def clip():
    return codec.read_video(VideoSettings(**VIDEO))


def write_masks(path, masks):
    height, width = masks[0].shape
    frames = [(np.uint8(255) * mask,) for mask in masks]
    codec.write_y4m(
        path, Clip.from_frames(VideoFormat(width, height, Fraction(30), "mono"), frames)
    )
    return path


def encode(clip, mask, **keys):
    return codec.encode(clip, SubbandCodec(residual={"kind": "object", "mask": mask}, **keys))


def lumas(coded, kept):
    return np.array([frame[0] for frame in codec.decode(coded.setup, coded.payloads.select(kept))])


@pytest.mark.parametrize("masks", [RINGS, AWKWARD], ids=["moving", "awkward"])
def test_the_base_alone_brings_the_object_and_its_shape(clip, tmp_path, masks):
    path = write_masks(tmp_path / "mask.y4m", masks)
    coded = encode(clip, path, control={"kind": "step", "step": 4})
    path.unlink()  # the decoder must take the shape from the stream
    source, masks = np.array([frame[0] for frame in clip], float), np.array(masks)
    whole, base = lumas(coded, coded.layer >= 0), lumas(coded, coded.layer == BASE)
    assert np.mean((whole - source) ** 2, axis=(1, 2)) == pytest.approx(coded.mse)
    assert np.array_equal(base[masks], whole[masks]) and np.std((base - source)[masks]) < 2
    assert np.std((base - source)[~masks]) > 1.5 * np.std((whole - source)[~masks])
    for mask, frame in zip(masks, reconstructions(coded.setup, coded.payloads), strict=True):
        on_object, off_object = (layer[: mask.size] != 0 for layer in frame.residual)
        assert not on_object[~mask.ravel()].any() and not off_object[mask.ravel()].any()


def test_a_still_serves_every_frame(clip, tmp_path):
    Image.fromarray(RINGS[0]).save(still := tmp_path / "mask.png")
    video = write_masks(tmp_path / "mask.y4m", RINGS[:1] * FRAMES)
    assert list(encode(clip, still).payloads) == list(encode(clip, video).payloads)


def test_the_object_survives_the_loss_of_the_first_shape(tmp_path):
    clip = codec.read_video(VideoSettings(source="synthetic:still", frames=1))
    coded, middle = encode(clip, "ellipse"), np.s_[0, 8:40, 72:104]
    kept = np.arange(len(coded.layer)) > 0
    assert np.array_equal(lumas(coded, kept)[middle][8:], lumas(coded, kept | True)[middle][8:])


@pytest.mark.parametrize(
    ("masks", "words"),
    [
        ([RINGS[0][:30]], "mask is 50x30, but the video is 50x37"),
        (RINGS[:3], "mask has 3 frames, but the video has 4"),
        (RINGS * 2, "mask has 8 frames, but the video has 4"),
        ([Y < 0], "holds no object"),
    ],
)
def test_a_mask_that_does_not_fit_is_refused_with_both_sizes(clip, tmp_path, masks, words):
    path = write_masks(tmp_path / "mask.y4m", masks)
    with pytest.raises(CodecInputError, match=words):
        encode(clip, path)
    study = {"video": VIDEO, "codec": {"residual": {"kind": "object", "mask": str(path)}}}
    with pytest.raises(scenarios.ScenarioError, match=f"mask.y4m: .*{words}"):
        scenarios.load(study).run()


def test_a_mask_takes_the_keys_of_a_video(clip, tmp_path):
    doubled = [np.kron(mask, np.ones((2, 2), bool)) for mask in RINGS for _ in range(2)]
    keys = {"source": write_masks(tmp_path / "mask.y4m", doubled), "size": "50x37", "step": 2}
    first = next(reconstructions((coded := encode(clip, keys)).setup, coded.payloads))
    assert np.mean((first.base[: Y.size] != 0) == RINGS[0].ravel()) > 0.98


@pytest.mark.parametrize(
    ("residual", "keys", "words"),
    [
        ({"kind": "object"}, {"levels": 1}, "regions of the picture"),
        ({"kind": "shapes"}, {"rdoq": True}, "Leave out `dct` and `rdoq`"),
        ({"kind": "shapes", "padding": "mean", "beta": 1}, {}, "Drop one"),
    ],
)
def test_settings_without_a_meaning_are_refused(clip, residual, keys, words):
    with pytest.raises((CodecInputError, ValueError), match=words):
        codec.check(SubbandCodec(residual=residual, **keys), clip.format)
