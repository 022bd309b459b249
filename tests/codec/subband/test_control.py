"""Fixed distortion, a fixed step, a constant rate and a mean rate."""

import numpy as np
import pytest

import codec
from codec.mean_rate import wire_rate_bps
from codec.video.vision import weighted_squared_error
from tests.codec.subband.clips import (
    STRUCTURES,
    carphone,
    decode,
    encode,
    errors,
    generated,
    in_memory,
    psnr,
)

NATURAL = {
    "akiyo_qcif_150f.y4m": 20,
    "carphone_qcif_120f.y4m": 20,
    "foreman_qcif_150f.y4m": 20,
    "mother_daughter_qcif_150f.y4m": 20,
    "suzie_qcif_150f_mono.y4m": 20,
    "salesman_qcif.mp4": 20,
    "multi_qcif_LS_SVA_D.264": 20,
    "football_cif.mp4": 5,
    "foreman_cif_10f.yuv": 5,
}


def assert_steered(clip, target, **keys):
    coded = encode(clip, control={"kind": "distortion", "psnr": target}, **keys)
    excess = psnr(errors(clip, decode(coded))) - target
    assert excess.min() >= -0.1
    assert np.mean(np.abs(excess) <= 0.25) >= 0.9


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("leak", [0.9, 1])
def test_every_frame_of_the_sample_is_steered_to_the_target(prediction, leak):
    assert_steered(carphone(), 36, prediction=prediction, leak=leak)


@pytest.mark.parametrize(("file", "frames"), NATURAL.items())
def test_every_frame_of_every_natural_clip_is_steered_to_the_target(data, file, frames):
    settings = codec.VideoSettings(source=data / "video" / file, frames=frames)
    clip = in_memory(codec.read_video(settings))
    for prediction in STRUCTURES:
        for target in (30, 37, 45):
            assert_steered(clip, target, prediction=prediction)


def test_a_flat_clip_takes_one_payload_a_frame():
    format = generated().format
    grey = tuple(np.full(shape, 128, np.uint8) for shape in format.plane_shapes)
    coded = encode(codec.Clip.from_frames(format, [grey] * 5))
    assert coded.frame.tolist() == [0, 1, 2, 3, 4] and not coded.mse.any()


@pytest.mark.parametrize("filter", ["sskf53", "cdf97", "db4"])
def test_a_fine_step_gives_a_twelfth_of_its_square_whatever_the_filters_norms(filter):
    clip = generated("noise", (128, 96), 2)
    coded = encode(clip, step=8, filter=filter, dead_zone=1, intra_period=1)
    for plane in range(3):
        assert errors(clip, decode(coded), plane) == pytest.approx((64 + 1) / 12, rel=0.08)


def test_weights_set_each_bands_error_in_inverse_proportion():
    clip = generated("noise", (128, 96), 1, "mono")
    coded = encode(clip, step=8, filter="haar", dead_zone=1, weights={"HH1": 1 / 4, "LH1": 4})
    a, b, c, d = (
        (decode(coded)[0][0] - next(iter(clip))[0].astype(float))[y::2, x::2]
        for y, x in np.ndindex(2, 2)
    )
    variances = [
        np.var(band / 2) - 1 / 12 for band in (a - b + c - d, a + b - c - d, a - b - c + d)
    ]
    assert variances == pytest.approx(np.array([1, 1 / 4, 4]) * 64 / 12, rel=0.15)


def weighted_snr(clip, coded):
    pairs = zip(clip, decode(coded), strict=True)
    return psnr(np.array([weighted_squared_error(a[0], b[0]) for a, b in pairs]))


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_visual_weights_reach_a_weighted_snr_with_fewer_cells(prediction):
    clip = carphone(10, 3, True)
    plain = encode(clip, prediction=prediction, control={"kind": "distortion", "psnr": 42})
    target = weighted_snr(clip, plain).mean()
    control = {"kind": "distortion", "psnr": target}
    weighted = encode(clip, prediction=prediction, weights="visual", control=control)
    assert weighted_snr(clip, weighted) == pytest.approx(target, abs=0.25)
    assert len(weighted.payloads) < len(plain.payloads)


def test_the_first_frame_is_finer_only_where_the_picture_is_predicted_from_it():
    def ratio(clip, **keys):
        return encode(clip, step=16, **keys).setup.settings.control.intra_ratio

    assert ratio(generated(), prediction="picture") == 0.7
    assert ratio(generated(), prediction="picture", intra_period=1) == 1
    assert ratio(generated(frames=1), prediction="picture") == 1
    assert ratio(generated(), prediction="band") == 1


def test_rdoq_at_a_fixed_step_leaves_little_padding():
    coded = encode(carphone(20, 3, True), prediction="picture", leak=1, step=24)
    last_of_frame = coded.payloads.select(np.diff(coded.frame, append=-1) != 0)
    assert np.mean([48 - len(payload.rstrip(b"\0")) for payload in last_of_frame]) < 8  # of 24


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("buffer_frames", [0, 1, 4])
def test_cbr_sends_a_constant_rate_and_delays_no_more_than_its_buffer(prediction, buffer_frames):
    clip, cells_a_frame = carphone(30), 30
    rate = cells_a_frame * 424 * float(clip.format.fps)
    control = {"kind": "cbr", "rate": rate, "buffer_frames": buffer_frames}
    coded = encode(clip, prediction=prediction, control=control)
    assert np.abs(np.bincount(coded.frame) - cells_a_frame).max() <= 1
    delays = coded.frame - coded.captured
    assert delays.min() >= 0 and delays.max() <= buffer_frames
    assert coded.chosen["skipped_frames"] == 0
    assert len(set(coded.payloads)) > 0.97 * len(coded.payloads), "stuffing"


def test_a_larger_buffer_keeps_the_quality_steadier():
    def swing_db(buffer_frames):
        control = {"kind": "cbr", "rate": 256e3, "buffer_frames": buffer_frames}
        coded = encode(carphone(40, luma_only=True), prediction="picture", control=control)
        return np.abs(np.diff(psnr(coded.mse))).mean()

    assert swing_db(8) < 0.6 * swing_db(1)


def test_cbr_pays_for_a_scene_cut_in_quality_and_fixed_distortion_in_rate():
    clip = generated("scene", (176, 144), 20)
    vbr = encode(clip, prediction="picture", leak=1)
    rate = wire_rate_bps(vbr, codec.Packing())
    cbr = encode(clip, prediction="picture", leak=1, control={"kind": "cbr", "rate": rate})
    cells = np.bincount(vbr.frame)
    assert cells[10] > 3 * cells[9]
    assert psnr(cbr.mse)[10] < psnr(cbr.mse)[9] - 2


def test_cbr_skips_the_frames_that_cannot_fit_and_shows_the_last_again():
    clip = carphone(12, 3)
    rate = 424 * float(clip.format.fps)
    control = {"kind": "cbr", "rate": rate, "buffer_frames": 0}
    coded = encode(clip, motion={"bands": "own_all", "choice": "error"}, control=control)
    assert coded.chosen["skipped_frames"] > 0 and np.bincount(coded.frame).max() == 1
    assert errors(clip, decode(coded)) == pytest.approx(coded.mse)


def test_cbr_stuffs_the_line_when_the_picture_is_too_easy():
    coded = encode(generated("still", frames=10), leak=1, control={"kind": "cbr", "rate": 5e6})
    assert wire_rate_bps(coded, codec.Packing()) == pytest.approx(5e6, rel=0.005)
    assert len(set(coded.payloads)) < len(coded.payloads) / 2


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("rate", [150e3, 900e3])
def test_a_mean_rate_is_met_within_two_percent_at_constant_quality(prediction, rate):
    clip = carphone()
    coded = encode(clip, prediction=prediction, control={"kind": "mean_rate", "rate": rate})
    seconds = len(clip) / clip.format.fps
    assert len(coded.payloads) * 424 / seconds == pytest.approx(rate, rel=0.02)
    assert psnr(errors(clip, decode(coded))) == pytest.approx(coded.chosen["psnr_target"], abs=0.25)


@pytest.mark.parametrize("kind", ["cbr", "mean_rate"])
def test_less_than_a_cell_a_frame_is_refused(kind):
    with pytest.raises(codec.CodecInputError, match=r"at least 12\.72 kbit/s"):
        encode(generated(), control={"kind": kind, "rate": 10e3})
