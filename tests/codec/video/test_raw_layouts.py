from fractions import Fraction

import av
import pytest

from codec import CodecInputError, VideoSettings, read_video
from codec.video.ffmpeg import picture_of


def write_raw(path, size, pixel_format, frames=4):
    clip = read_video(VideoSettings(size=size, frames=frames, step=2))
    encoder = av.CodecContext.create("rawvideo", "w")
    encoder.width, encoder.height = clip.format.width, clip.format.height
    encoder.pix_fmt = pixel_format
    pictures = (picture_of(frame, "yuv420p").reformat(format=pixel_format) for frame in clip)
    path.write_bytes(b"".join(bytes(encoder.encode(picture)[0]) for picture in pictures))
    return path


def warnings(path, size, pixel_format):
    clip = read_video(VideoSettings(source=path, size=size, pixel_format=pixel_format))
    return [note for note in clip.notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    ("size", "pixel_format", "stated"),
    [
        ("352x288", "yuv420p", ("qcif", "yuv420p")),
        ("176x144", "yuv420p", ("cif", "yuv420p")),
        ("176x144", "yuv420p10le", ("qcif", "yuv420p")),
        ("176x144", "yuv420p", ("qcif", "yuv420p10le")),
        ("176x144", "yuv420p10le", ("qcif", "yuv420p16le")),
        ("176x144", "rgb24", ("qcif", "yuv420p")),
        ("176x144", "uyvy422", ("qcif", "yuv422p")),
        ("200x120", "yuv420p", ("120x200", "yuv420p")),
    ],
)
def test_only_a_wrong_layout_gets_a_warning_that_names_the_right_one(
    tmp_path, size, pixel_format, stated
):
    path = write_raw(tmp_path / "a.yuv", size, pixel_format)
    assert warnings(path, size, pixel_format) == []
    (warning,) = warnings(path, *stated)
    assert f"more like {size} {pixel_format};" in warning


def test_a_refusal_names_the_likeliest_layout(tmp_path):
    with pytest.raises(CodecInputError, match="most like 200x120 yuv420p"):
        read_video(VideoSettings(source=write_raw(tmp_path / "a.yuv", "200x120", "yuv420p")))


@pytest.mark.parametrize(
    ("name", "fps"),
    [
        ("a_8x8_23.976fps", Fraction(24000, 1001)),
        ("a_8x8_12,5 Hz", Fraction(25, 2)),
        ("a.8x8.25fps", 25),
        ("a_fps15_8x8", 15),
        ("a_8x8_50", 50),
        ("a_8x8_500", 30),
        ("a_8x8_24bit", 30),
    ],
)
def test_a_frame_rate_in_the_name(tmp_path, name, fps):
    (path := tmp_path / f"{name}.yuv").write_bytes(bytes(96))
    assert read_video(VideoSettings(source=path)).format.fps == fps
