import hashlib
import pickle
import subprocess
import sys
from functools import cache

import av
import numpy as np
import pytest
from pydantic import ValidationError

from analysis.quality import measure, psnr
from codec import standard
from codec.mean_rate import wire_rate_bps
from codec.settings import CodecInputError
from codec.standard.encoding.picture_coder import PictureCoder, setup_for
from codec.standard.settings import ENCODED_KINDS
from codec.stream import BASE, Packing, Payloads
from codec.video import VideoSettings, read_video

KINDS = {kind().kind: kind for kind in ENCODED_KINDS}
every_kind = pytest.mark.parametrize("kind", KINDS)
sliced_kinds = pytest.mark.parametrize("kind", ["h261", "h263", "mpeg2", "mpeg4", "h264"])


def carphone(frames=12, **settings):
    return read_video(VideoSettings(frames=frames, step=3, **settings))


def encode(kind, clip=None, **settings):
    return standard.encode(clip or carphone(), KINDS[kind](**settings), Packing())


@cache
def sliced(kind):
    return encode(kind, slice_bytes=136, gop=6)


def lumas(coded, kept=None):
    payloads = coded.payloads if kept is None else coded.payloads.select(kept)
    return np.array([frame[0] for frame in standard.decode(coded.setup, payloads)])


@sliced_kinds
@pytest.mark.parametrize("size", ["qcif", "cif"])
def test_cutting_into_pdus_changes_no_pixel(tmp_path, kind, size):
    clip, settings = carphone(5, size=size), KINDS[kind](slice_bytes=88, gop=3)
    coder = PictureCoder(setup_for(settings, clip.format, len(clip), settings.usual_quantiser))
    pictures = [picture for frame in clip for picture in coder.code(frame)] + coder.flush()
    (tmp_path / "uncut").write_bytes(b"".join(picture.data for picture in pictures))
    demuxer = {"mpeg2": "mpegvideo", "mpeg4": "m4v"}.get(kind, kind)
    with av.open(tmp_path / "uncut", format=demuxer, options={"idct": "simple"}) as container:
        container.streams.video[0].codec_context.options = {"idct": "simple", "flags": "bitexact"}
        expected = [frame.to_ndarray()[: clip.format.height] for frame in container.decode()]
    coded = standard.encode(clip, settings, Packing())
    assert np.array_equal(lumas(coded), expected)
    assert len(coded.payloads) >= 3 * len(clip)
    assert coded.mse == pytest.approx(
        measure(clip, standard.decode(coded.setup, coded.payloads)).mse
    )
    assert psnr(coded.mse).min() > 33


@every_kind
def test_lost_frame_repeats_the_last_and_the_next_intra_frame_heals_all(kind):
    coded = sliced(kind)
    clean, shown = lumas(coded), lumas(coded, coded.frame != 3)
    assert np.array_equal(shown[:3], clean[:3])
    assert np.array_equal(shown[3], clean[2])
    assert np.array_equal(shown[4], clean[4]) == (kind == "av1")  # its odd frames are no references
    assert np.array_equal(shown[6:], clean[6:])


@pytest.mark.parametrize("kind", ["mpeg2", "mpeg4", "h264"])
def test_lost_b_frame_costs_only_its_own_place_on_the_screen(kind):
    options = {"b-pyramid": "none"} if kind == "h264" else {}
    coded = encode(kind, b_frames=2, high_priority="IP", options=options)
    period = coded.frame_types.index("B")
    clean, shown = lumas(coded), lumas(coded, coded.frame != period)
    assert np.flatnonzero((clean != shown).any((1, 2))).tolist() == [period - 1]
    assert standard.display_order(coded)[period] == period - 1
    assert [coded.frame_types[p] != "B" for p in coded.frame] == (coded.layer == BASE).tolist()


@every_kind
def test_frames_out_equal_frames_in_whatever_is_lost(kind):
    coded, random = sliced(kind), np.random.default_rng(1)
    for loss in (0.05, 0.3, 0.7, 0.95):
        assert len(lumas(coded, random.random(len(coded.payloads)) >= loss)) == 12
    assert np.array_equal(lumas(coded, coded.frame < 0), np.full((12, 144, 176), 128))
    assert np.array_equal(lumas(coded, coded.frame > 0)[6:], lumas(coded)[6:])


@every_kind
def test_damaged_bytes_cost_frames_and_not_the_run(kind):
    coded, random = sliced(kind), np.random.default_rng(2)
    for share in (0.002, 0.05, 1):
        data = coded.payloads.data.copy()
        hit = random.random(len(data)) < share
        data[hit] = random.integers(0, 256, hit.sum())
        shown = standard.decode(coded.setup, Payloads(data, coded.payloads.offsets))
        assert [frame[0].shape for frame in shown] == [(144, 176)] * 12


@sliced_kinds
def test_lost_slice_is_concealed_and_the_map_shows_where(kind):
    coded = sliced(kind)
    kept = np.ones(len(coded.payloads), bool)
    in_frame = np.flatnonzero(coded.frame == 2)
    kept[in_frame[len(in_frame) // 2]] = False
    marks = np.array(
        list(standard.lost_map(coded.setup, coded.payloads, coded.payloads.select(kept)))
    )
    error = (lumas(coded, kept)[2] - lumas(coded)[2].astype(float)) ** 2
    assert np.flatnonzero(marks.any((1, 2))).tolist() == [2]
    assert 0 < np.mean(marks[2] == 1) < 0.4
    assert error[marks[2] == 1].sum() > 0.5 * error.sum() > 0
    assert psnr(error.mean()) > 27


@pytest.mark.parametrize("kind", ["mpeg2", "h264"])
def test_unprotected_parameter_sets_can_be_lost(kind):
    coded = encode(kind, gop=6, protect_parameter_sets=False)
    shown = lumas(coded, np.arange(len(coded.payloads)) > 0)
    assert not coded.setup.parameter_sets
    assert psnr(np.mean((shown[0] - lumas(coded)[0].astype(float)) ** 2)) < 20
    assert np.array_equal(shown[6:], lumas(coded)[6:])


def test_intra_refresh_heals_without_intra_frames():
    coded = encode("h264", carphone(20), intra_refresh=True, gop=5)
    error = (lumas(coded, coded.frame != 2) - lumas(coded).astype(float)) ** 2
    assert coded.frame_types == "I" + "P" * 19
    assert error[15:].mean() < error[3].mean() / 100


@every_kind
@pytest.mark.parametrize("control", ["mean_rate", "cbr"])
def test_wire_rate_is_met_within_two_percent(kind, control):
    coded = encode(kind, carphone(20), control={"kind": control, "rate": 140e3})
    assert 53 * 8 * np.sum(-(-coded.payloads.sizes // 48)) / 2.002 == pytest.approx(140e3, rel=0.02)


def test_cbr_holds_the_rate_of_busy_and_calm_shots_closer_than_constant_quality():
    calm, busy = (read_video(VideoSettings(source=f"synthetic:{n}")) for n in ("still", "scene"))
    clip = type(calm).from_frames(calm.format, list(calm)[:30] + list(busy)[:30])
    peaks = {}
    for control in ("mean_rate", "cbr"):
        coded = encode("mpeg4", clip, gop=5, control={"kind": control, "rate": 400e3})
        peaks[control] = np.bincount(coded.frame // 10, coded.payloads.sizes).max()
    assert peaks["cbr"] < 0.9 * peaks["mean_rate"]


@every_kind
def test_coarser_quantiser_gives_less_rate_and_more_error(kind):
    fine, coarse = (encode(kind, control={"kind": "quality", "quantiser": q}) for q in (20, 20.9))
    assert wire_rate_bps(fine, Packing()) >= wire_rate_bps(coarse, Packing())
    assert fine.payloads.sizes.sum() > coarse.payloads.sizes.sum()
    assert fine.mse.mean() < coarse.mse.mean()


def test_frame_larger_than_a_pdu_is_carried_in_several():
    clip = read_video(VideoSettings(source="synthetic:noise", size="cif", frames=2))
    coded = encode("h264", clip, slice_bytes="frame", control={"kind": "quality", "quantiser": 5})
    assert coded.payloads.sizes.max() == 65535
    assert psnr(coded.mse).min() > 45


@pytest.mark.parametrize(
    ("kind", "video"),
    [
        ("h261", {"luma_only": True}),
        ("h264", {"pixel_format": "yuv444p", "size": "35x21"}),
        ("mpeg2", {"pixel_format": "yuv422p", "fps": 7}),
        ("mpeg4", {"size": "35x21"}),
    ],
)
def test_other_formats_come_back_as_they_went_in(kind, video):
    clip = carphone(3, **video)
    coded = encode(kind, clip)
    quality = measure(clip, standard.decode(coded.setup, coded.payloads))
    assert psnr(quality.mse).min() > 28
    assert quality.chroma_mse is None or psnr(quality.chroma_mse).min() > 28


def damaged_digest():
    digest = hashlib.sha256()
    for kind in KINDS:
        coded = pickle.loads(pickle.dumps(sliced(kind)))
        for seed in range(4):
            kept = np.random.default_rng(seed).random(len(coded.payloads)) > 0.25
            digest.update(coded.payloads.data.tobytes() + lumas(coded, kept).tobytes())
    return digest.hexdigest()


def test_results_repeat_exactly_in_a_process_whose_fresh_memory_differs(monkeypatch):
    monkeypatch.setenv("MALLOC_PERTURB_", "77")
    script = f"import runpy; print(runpy.run_path({__file__!r})['damaged_digest']())"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert other.stdout.strip() == damaged_digest(), other.stderr


@pytest.mark.parametrize(
    ("kind", "options"),
    [("h264", {"cabac": False, "preset": "fast"}), ("mpeg4", {"flags": "+mv4"})],
)
def test_options_reach_the_encoder(kind, options):
    settings = KINDS[kind](options=options)
    assert KINDS[kind](**settings.model_dump(mode="json")) in {settings}
    assert list(encode(kind, options=options).payloads) != list(encode(kind).payloads)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("h264", {"options": {"dump-yuv": "out.yuv"}}, "not passed through"),
        ("h264", {"options": {"x264-params": "stats=out"}}, "not passed through"),
        ("h264", {"options": {"subme": "1:dump-yuv=out.yuv"}}, "no plain value"),
        ("h264", {"options": {"trelis": 1}}, "did you mean trellis"),
        ("mpeg2", {"options": {"flags": "+pass1"}}, "not passed through"),
        ("mpeg2", {"options": {"mbd": "while(1,1)"}}, "no plain value"),
        ("h264", {"intra_refresh": True, "gop": None}, "set gop"),
        ("h263", {"control": {"kind": "quality", "quantiser": 40}}, "ends at 31"),
        ("h261", {"b_frames": 2}, "b_frames"),
    ],
)
def test_bad_settings_are_refused(kind, settings, message):
    with pytest.raises(ValidationError, match=message):
        KINDS[kind](**settings)


@pytest.mark.parametrize(
    ("kind", "video", "options", "message"),
    [
        ("h261", {"size": "vga"}, {}, r"qcif \(176x144\), cif"),
        ("h263", {"pixel_format": "yuv444p"}, {}, "pixel_format to yuv420p"),
        ("h264", {"size": "35x21"}, {}, "video.size to 36x22"),
        ("h264", {}, {"me": "fastest"}, "check the values"),
        ("mpeg4", {}, {"mbd": "best"}, "check the values"),
        ("h261", {}, {"intra_vlc": 1}, "has no intra_vlc"),
    ],
)
def test_what_the_encoder_cannot_do_is_refused_before_the_run(kind, video, options, message):
    with pytest.raises(CodecInputError, match=message):
        standard.check(KINDS[kind](options=options), carphone(1, **video).format)


def test_missing_encoder_is_refused_with_those_that_work(monkeypatch):
    monkeypatch.setattr(av, "codecs_available", av.codecs_available - {"libx264"})
    with pytest.raises(
        CodecInputError, match=r"lacks libx264.*subband, h261, h263, mpeg2, mpeg4, hevc"
    ):
        standard.check(standard.H264Codec(), carphone().format)
