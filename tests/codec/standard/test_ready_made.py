from fractions import Fraction

import av
import numpy as np
import pytest

import scenarios
from analysis.quality import measure, psnr
from codec import standard
from codec.settings import CodecInputError
from codec.stream import Packing
from codec.video import VideoSettings, read_video, write_y4m
from codec.video.ffmpeg import picture_of


def original(frames=10, **settings):
    return read_video(VideoSettings(frames=frames, **settings))


def record(path, codec, times=range(10), **options):
    if codec not in av.codecs_available:
        pytest.skip(f"this PyAV lacks {codec}")
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, 25, options, width=176, height=144, bit_rate=400_000)
        stream.codec_context.pix_fmt = "yuv420p"
        for time, frame in zip(times, original(), strict=True):
            picture = picture_of(frame, "yuv420p")
            picture.pts, picture.time_base = time, Fraction(1, 25)
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    return path


def send(path, clip, **settings):
    return standard.encode(clip, standard.StreamCodec(file=path, **settings), Packing())


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"bf": "2"}),
        ("a.mkv", "libx264", {"bf": "2", "slices": "3"}),
        ("a.264", "libx264", {"bf": "2"}),
        ("a.ts", "mpeg2video", {"bf": "2"}),
        ("a.m2v", "mpeg2video", {"bf": "2"}),
        ("a.mp4", "mpeg4", {"bf": "2", "ps": "100"}),
        ("a.avi", "h263", {}),
        ("a.h261", "h261", {}),
        ("a.mkv", "libx265", {"x265-params": "log-level=none:pools=none", "preset": "ultrafast"}),
        ("a.webm", "libvpx-vp9", {"cpu-used": "8"}),
    ],
)
@pytest.mark.parametrize("protect", [True, False])
def test_stream_arrives_as_its_own_decoding(tmp_path, name, codec, options, protect):
    path = record(tmp_path / name, codec, **options)
    coded = send(path, read_video(VideoSettings(source=path)), protect_parameter_sets=protect)
    assert coded.mse.tolist() == [0] * 10
    assert sorted(standard.display_order(coded)) == list(range(10))
    assert "B" in coded.frame_types or "bf" not in options
    shown = standard.decode(coded.setup, coded.payloads.select(coded.frame != 1))
    quality = measure(original(), shown)
    assert psnr(quality.mse[0]) > 30
    assert (
        quality.mse.sum()
        > measure(original(), standard.decode(coded.setup, coded.payloads)).mse.sum()
    )


def test_stream_is_sent_as_it_is_and_measured_against_its_original(tmp_path):
    path = record(tmp_path / "a.m2v", "mpeg2video", bf="2")
    coded = send(path, original(), protect_parameter_sets=False)
    assert b"".join(b"\0\0\1" + payload[3:] for payload in coded.payloads) == path.read_bytes()
    assert coded.mse == pytest.approx(
        measure(original(), read_video(VideoSettings(source=path))).mse
    )


def test_first_frames_bring_the_later_picture_that_they_need(tmp_path):
    path = record(tmp_path / "a.mp4", "mpeg4", bf="2")
    coded = send(path, read_video(VideoSettings(source=path, frames=5)))
    assert coded.mse.tolist() == [0] * 5
    assert coded.frame.max() == 4


def test_variable_rate_stream_leaves_its_pauses_empty(tmp_path):
    times = [0, 1, 2, 5, 6, 7, 8, 10, 11, 12]
    path = record(tmp_path / "a.mkv", "mpeg4", times)
    coded = send(path, read_video(VideoSettings(source=path)))
    assert coded.mse.tolist() == [0] * 13
    assert np.unique(coded.frame).tolist() == times


def test_stream_that_cannot_be_of_the_original_is_refused(tmp_path):
    path = record(tmp_path / "a.mp4", "mpeg4")
    with pytest.raises(CodecInputError, match=r"set video.size to 176x144"):
        standard.check(standard.StreamCodec(file=path), original(size="cif").format)
    with pytest.raises(CodecInputError, match=r"set video.frames to 10"):
        standard.check(standard.StreamCodec(file=path), original().format, frames=20)


@pytest.mark.parametrize("name", ["salesman_qcif.mp4", "multi_qcif_LS_SVA_D.264"])
def test_public_streams(data, name):
    path = data / "video" / name
    assert not send(path, read_video(VideoSettings(source=path, frames=200))).mse.any()


def scenario(folder, stream, clip, **video):
    write_y4m(folder / "original.y4m", clip)
    video = {"source": str(folder / "original.y4m"), **video}
    codec = {"kind": "stream", "file": str(stream)}
    return scenarios.load({"video": video, "codec": codec, "network": {"playout": "none"}})


def lossless(path, clip, fps=25, full_range=False, convert=False):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", fps, width=176, height=144)
        stream.codec_context.pix_fmt = "yuv420p"
        stream.codec_context.color_range = 1 + full_range
        for frame in clip:
            picture = picture_of(frame, "yuv420p")
            if convert:
                picture = picture.reformat(src_color_range="MPEG", dst_color_range="JPEG")
            container.mux(stream.encode(picture))
    return path


@pytest.mark.parametrize("convert", [True, False])
def test_a_full_range_stream_is_converted_only_if_its_levels_were(tmp_path, convert):
    clip = read_video(VideoSettings(source="synthetic:scene", frames=3, fps=25))
    stream = lossless(tmp_path / "a.mkv", clip, full_range=True, convert=convert)
    results = scenario(tmp_path, stream, clip).run()
    assert min(results.runs.psnr[0], results.runs.psnr_cb[0]) > 50
    assert ("converted to studio range" in " ".join(results.manifest["notes"])) == convert


@pytest.mark.parametrize("frames", [None, 6])
def test_a_stream_with_half_the_frames_is_refused_with_both_rates(tmp_path, frames):
    stream = lossless(tmp_path / "a.mkv", original(6, step=2))
    clip = original(12, fps=50)
    with pytest.raises(scenarios.ScenarioError, match=r"25 frames/s.*50 frames/s.*step to 2"):
        scenario(tmp_path, stream, clip, frames=frames).check()
    assert scenario(tmp_path, stream, clip, step=2).run().runs.psnr[0] == 100


def test_the_same_frames_under_another_rate_are_paired_with_a_note(tmp_path):
    clip = original(6, fps=10)
    results = scenario(tmp_path, lossless(tmp_path / "a.mkv", clip), clip).run()
    assert results.runs.psnr[0] == 100
    assert "states 25 frames/s" in results.manifest["notes"][0]


def test_a_stream_repeats_and_cannot_be_mirrored(tmp_path):
    stream, clip = lossless(tmp_path / "a.mkv", original(4)), original(4, fps=25)
    runs = scenario(tmp_path, stream, clip, duration="0.4 s").run().runs
    assert (runs.frames[0], runs.psnr[0]) == (10, 100)
    with pytest.raises(scenarios.ScenarioError, match="cannot be played backwards"):
        scenario(tmp_path, stream, clip, duration="0.4 s", loop="mirror").check()
