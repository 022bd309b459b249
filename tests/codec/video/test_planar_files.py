"""Y4M and raw YUV, checked against FFmpeg's reader and against bytes laid out by the test."""

from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codec.settings import CodecInputError
from codec.video import VideoSettings, read_video, write_y4m

FRAME_19X19 = bytes(index % 251 for index in range(561))


def read(source, **settings):
    return read_video(VideoSettings(source=source, **settings))


def saved(path, content):
    path.write_bytes(content)
    return path


def flat(frame):
    return b"".join(plane.tobytes() for plane in frame)


@pytest.mark.parametrize(
    ("header", "marker", "ending", "fps"),
    [
        (b"W19 H19 F25:1 Ip A0:0 C420jpeg", b"FRAME", b"", 25),
        (b"W19 H19", b"FRAME", b"", 30),
        (
            b"C420paldv XSTUFF=\xe9 F30000:1001 H19 W19",
            b"FRAME Ip Xa=b",
            b"\n",
            Fraction(30000, 1001),
        ),
        (b"W19 H19 F0:0 C420mpeg2\r", b"FRAME", b"\r\n", 30),
    ],
)
def test_y4m_headers_as_they_come(tmp_path, header, marker, ending, fps):
    content = b"YUV4MPEG2 " + header + b"\n" + (marker + b"\n" + FRAME_19X19) * 3 + ending
    clip = read(saved(tmp_path / "a clip é.Y4M", content))
    assert [flat(frame) for frame in clip] == [FRAME_19X19] * 3
    assert clip.format.fps == fps
    assert any("assumed" in note for note in clip.notes) == (fps == 30)


@pytest.mark.parametrize(
    ("tags", "samples", "note"),
    [
        (b"C420p10", np.full(96, 514, "<u2"), "from 10 to 8 bits"),
        (b"Cmono16 XCOLORRANGE=FULL", np.full(64, 129 * 257, "<u2"), "from 16 to 8 bits"),
        (b"C411", np.full(96, 129, "u1"), "from 4:1:1 to 4:2:0"),
        (b"C444alpha", np.full(256, 129, "u1"), "alpha"),
        (b"C422 It", np.full(128, 129, "u1"), "interlaced"),
    ],
)
def test_each_y4m_conversion_is_stated(tmp_path, tags, samples, note):
    content = b"YUV4MPEG2 W8 H8 F25:1 " + tags + b"\n" + (b"FRAME\n" + samples.tobytes()) * 2
    clip = read(saved(tmp_path / "a.y4m", content))
    assert [set(flat(frame)) for frame in clip] == [{129}, {129}]
    assert len(clip.notes) == 1
    assert note in clip.notes[0]


@pytest.mark.parametrize("pixel_format", ["gray", "yuv420p", "yuv422p", "yuv444p"])
def test_written_y4m_reads_back_here_and_in_ffmpeg(tmp_path, pixel_format):
    clip = read("synthetic:scene", size="19x13", frames=3, pixel_format=pixel_format, fps="12.5")
    write_y4m(tmp_path / "a.y4m", clip)
    again = read(tmp_path / "a.y4m")
    assert again.format == clip.format
    assert list(map(flat, again)) == list(map(flat, clip))
    with av.open(tmp_path / "a.y4m") as container:
        lumas = [np.frombuffer(f.planes[0], "u1").reshape(13, -1) for f in container.decode()]
    assert [luma[:, :19].tobytes() for luma in lumas] == [frame[0].tobytes() for frame in clip]


@pytest.mark.parametrize("missing", [1, 561, 564])
def test_cut_off_y4m_says_how_many_frames_are_whole(tmp_path, missing):
    content = b"YUV4MPEG2 W19 H19\n" + (b"FRAME\n" + FRAME_19X19) * 4
    path = saved(tmp_path / "a.y4m", content[:-missing])
    with pytest.raises(CodecInputError, match=r"cut off.*3 frames are whole.*video.frames to 3"):
        read(path)
    assert len(read(path, frames=3)) == 3


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (b"W100000 H100000\nFRAME\n", "each side must be 1 to 8192"),
        (b"W0 H8\n", "each side must be"),
        (b"W8\n", "no picture size"),
        (b"W8 H8 C999\n", "unknown chroma format"),
        (b"W8 H8 Ffast\n", "frame rate"),
        (b"W1 H1 F9999999:1 Cmono\nFRAME\nx", "set video.fps"),
        (b"W8 H8\n", "no frames"),
        (b"W8 H8", "never ends"),
        (b"W1 H1 Cmono\nFRAME\nxGARBAGE\n", "no FRAME marker at byte 29"),
    ],
)
def test_bad_y4m_is_refused_with_the_cause(tmp_path, header, message):
    with pytest.raises(CodecInputError, match=message):
        read(saved(tmp_path / "a.y4m", b"YUV4MPEG2 " + header))


@given(st.lists(st.tuples(st.integers(9, 66), st.integers(0, 255)), max_size=4), st.integers(0, 9))
def test_mangled_y4m_is_read_or_refused(tmp_path_factory, changes, cut):
    content = bytearray(b"YUV4MPEG2 W3 H2 F25:1 Ip C420p10\n" + (b"FRAME\n" + bytes(20)) * 2)
    for place, value in changes:
        content[place] = value
    path = saved(tmp_path_factory.mktemp("y4m") / "a.y4m", content[: len(content) - cut])
    try:
        clip = read(path)
    except CodecInputError as error:
        assert str(path) in str(error)
    else:
        assert [tuple(p.shape for p in f) for f in clip] == [clip.format.plane_shapes] * len(clip)


@pytest.mark.parametrize(
    ("name", "settings", "frame_bytes", "size", "chroma"),
    [
        ("a_qcif.yuv", {}, 38016, (176, 144), "420"),
        ("A.4CIF.YUV", {}, 608256, (704, 576), "420"),
        ("a_19x19.yuv", {}, 561, (19, 19), "420"),
        ("a_qcif.yuv", {"size": "19x19"}, 561, (19, 19), "420"),
        ("a_8x4_422_10bit.yuv", {}, 128, (8, 4), "422"),
        ("a_8x4.y", {}, 32, (8, 4), "mono"),
        ("a.yuv", {"size": "8x4", "pixel_format": "4:4:4"}, 96, (8, 4), "444"),
    ],
)
def test_raw_layout_comes_from_a_setting_or_the_name(
    tmp_path, name, settings, frame_bytes, size, chroma
):
    clip = read(saved(tmp_path / name, bytes(2 * frame_bytes)), **settings)
    assert (clip.format.width, clip.format.height, clip.format.chroma) == (*size, chroma)
    assert len(list(clip)) == len(clip) == 2


@pytest.mark.parametrize(
    ("name", "frame", "planes"),
    [
        ("a_3x1_nv12.yuv", [1, 2, 3, 10, 20, 11, 21], [[1, 2, 3], [10, 11], [20, 21]]),
        ("a_2x1.nv21", [1, 2, 20, 10], [[1, 2], [10], [20]]),
        ("a_3x1_UYVY.yuv", [10, 1, 20, 2, 11, 3, 21, 0], [[1, 2, 3], [10, 11], [20, 21]]),
        ("a_2x1.yuy2", [1, 10, 2, 20], [[1, 2], [10], [20]]),
        ("a_1x1.rgb", [255, 0, 0], [[81], [90], [240]]),
        ("a_1x1_bgr24.raw", [0, 0, 255], [[81], [90], [240]]),
    ],
)
def test_interleaved_raw_files_are_taken_apart(tmp_path, name, frame, planes):
    clip = read(saved(tmp_path / name, bytes(2 * frame)))
    assert [[plane.ravel().tolist() for plane in frame] for frame in clip] == [planes] * 2


def test_raw_file_of_no_whole_number_of_frames_is_refused_with_sizes_that_fit(tmp_path):
    with pytest.raises(CodecInputError, match=r"1 frame is whole.*would fit: 176x144"):
        read(saved(tmp_path / "a_cif.yuv", bytes(5 * 38016)))
    with pytest.raises(CodecInputError, match=r"set video.size.*176x144"):
        read(saved(tmp_path / "a.yuv", bytes(38016)))
