from fractions import Fraction

import av
import numpy as np
import pytest

from analysis.quality import measure, psnr
from codec import standard
from codec.settings import CodecInputError
from codec.stream import Packing
from codec.video import VideoSettings, read_video
from codec.video.ffmpeg import picture_of


def original(frames=10, **settings):
    return read_video(VideoSettings(frames=frames, **settings))


def record(path, codec, times=range(10), **options):
    if codec not in av.codecs_available:
        pytest.skip(f"this PyAV lacks {codec}")
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, 25, options, width=176, height=144, bit_rate=400_000)
        stream.pix_fmt = "yuv420p"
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
