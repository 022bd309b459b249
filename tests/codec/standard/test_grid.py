"""Whatever FFmpeg plays is read alike, arrives whole as a stream, and recovers after a loss."""

import re
import shutil
import struct
import subprocess
from functools import cache

import numpy as np
import pytest

import codec
from codec import VideoSettings, read_video, write_y4m
from codec.standard import StreamCodec, display_order

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")

FRAMES = 22
PYRAMID = "libx264 -bf 3 -x264-params b-adapt=0"
CODINGS = {
    "pyramid": (PYRAMID, "mp4 mkv avi ts 264 flv"),
    "open-gop": (f"{PYRAMID}:open-gop=1", "mp4 ts"),
    "interlaced": ("libx264 -flags +ildct", "264"),
    "hevc": ("libx265 -x265-params log-level=none", "mp4 ts hevc"),
    "mpeg1": ("mpeg1video -bf 2", "m1v avi"),
    "mpeg2": ("mpeg2video -bf 2", "mpg ts mov"),
    "mpeg4": ("mpeg4 -bf 2", "avi mp4 ts m4v"),
    "other-idct": ("libxvid", "avi mkv"),
    "packed-b": ("libxvid -bf 2", "avi"),
    "vp8": ("libvpx", "webm"),
    "av1": ("libaom-av1 -cpu-used 8", "mp4 obu"),
    "theora": ("libtheora", "ogv"),
    "msmpeg4": ("msmpeg4", "avi"),
    "wmv2": ("wmv2", "wmv"),
    "sorenson": ("flv", "flv"),
    "mjpeg": ("mjpeg -strict -1 -pix_fmt yuv420p", "mov"),
    "huffyuv": ("huffyuv", "avi"),
    "palette": ("rawvideo -pix_fmt pal8", "avi"),
}
WRITTEN = [f"{name}.{end}" for name, (_, ends) in CODINGS.items() for end in ends.split()]


def ffmpeg(folder, arguments):
    command = ["ffmpeg", "-v", "error", "-nostdin", *arguments.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if re.search(rb"Unknown encoder", done.stderr):
        pytest.skip(done.stderr.decode())
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Gives the file of a name in `WRITTEN`."""
    folder = tmp_path_factory.mktemp("grid")
    write_y4m(folder / "in.y4m", read_video(VideoSettings(frames=FRAMES, size="64x48", fps=25)))

    @cache
    def write(name):
        coding, ends = CODINGS[name]
        outputs = (f"-threads 1 -g 10 -c:v {coding} {name}.{end}" for end in ends.split())
        ffmpeg(folder, f"-i in.y4m {' '.join(outputs)}")
        return folder

    return lambda file: write(file.split(".")[0]) / file


def lumas(clip):
    return np.array([frame[0] for frame in clip])


def assert_plays(path, frames=FRAMES, like_ffmpeg=True):
    clip = read_video(VideoSettings(source=path))
    played = lumas(clip)
    assert clip.format.fps == 25
    assert len(clip) == (frames or len(clip))
    if like_ffmpeg:
        y4m = ffmpeg(path.parent, f"-i {path.name} -vsync 0 -pix_fmt yuv420p -f yuv4mpegpipe -")
        (reference := path.with_name(path.name + ".y4m")).write_bytes(y4m)
        expected = lumas(read_video(VideoSettings(source=reference)))
        assert played.shape == expected.shape
        assert np.abs(played - expected.astype(int)).max() <= ("palette" in path.name)
    assert not codec.encode(clip, StreamCodec(file=path, protect_parameter_sets=False)).mse.any()
    coded = codec.encode(clip, StreamCodec(file=path))
    assert not coded.mse.any()
    if (key := coded.frame_types.rfind("I")) > 0:
        first = display_order(coded)[key]
        at_random = np.random.default_rng(1).random(len(coded.frame)) < 0.5
        for lost in (coded.frame == 0, coded.frame < key, at_random & (coded.frame < key)):
            shown = lumas(codec.decode(coded.setup, coded.payloads.select(~lost)))
            assert np.array_equal(shown[first:], played[first:])
    return coded


@pytest.mark.parametrize("name", WRITTEN)
def test_codecs_and_containers(written, name):
    # Xvid drops the frames that it still holds at the end.
    assert_plays(written(name), None if name.startswith("packed") else FRAMES)


@pytest.mark.parametrize(("coding", "name"), [("libvpx", "a.ivf"), ("libvpx-vp9", "b.webm")])
def test_hidden_frames(written, coding, name):
    folder = written("vp8.webm").parent
    start = f"-i in.y4m -c:v {coding} -g 18 -auto-alt-ref 1 -lag-in-frames 16 -passlogfile {coding}"
    ffmpeg(folder, f"{start} -pass 1 -f null -")
    ffmpeg(folder, f"{start} -pass 2 {name}")
    assert_plays(folder / name)


def test_b_frames_with_no_stated_reorder_depth(written, tmp_path):
    start, sets, *units = written("pyramid.264").read_bytes().split(b"\0\0\0\1")
    # Profile, level and number; 4:2:0 at 8 bits; the sizes of frame and picture numbers, the
    # references and macroblocks; three flags; and then the flag for what is to be left out.
    bits = f"{int.from_bytes(sets):0{8 * len(sets)}b}"
    golomb = "(?:1|01.|001..|0001...)"
    head = re.match(f".{{32}}{golomb}{{4}}00{golomb}{{4}}0{golomb}{{2}}110", bits)[0] + "01"
    bare = (int(head, 2) << -len(head) % 8).to_bytes(-(-len(head) // 8))
    path = tmp_path / "bare.264"
    path.write_bytes(b"\0\0\0\1".join([start, sets, *units]).replace(sets, bare))
    assert "B" in assert_plays(path).frame_types


@pytest.mark.parametrize("name", ["pyramid.ts", "hevc.ts", "mpeg2.mpg", "pyramid.264"])
def test_segments_joined_end_to_end(written, tmp_path, name):
    (path := tmp_path / name).write_bytes(written(name).read_bytes() * 2)
    assert_plays(path, 2 * FRAMES, like_ffmpeg=False)


@pytest.mark.parametrize("jump_s", [4, 600])
def test_a_flagged_jump_of_the_clock_is_no_pause(written, tmp_path, jump_s):
    first = written("pyramid.ts")
    flags = f"-output_ts_offset {jump_s} -mpegts_flags initial_discontinuity"
    second = ffmpeg(first.parent, f"-i {first.name} -c copy {flags} -f mpegts -")
    (path := tmp_path / "jump.ts").write_bytes(first.read_bytes() + second)
    assert_plays(path, 2 * FRAMES, like_ffmpeg=False)


@pytest.mark.parametrize("name", ["open-gop.ts", "hevc.ts", "mpeg2.ts", "mpeg4.ts"])
def test_a_capture_that_starts_without_its_headers(written, tmp_path, name):
    whole = written(name).read_bytes()
    (path := tmp_path / name).write_bytes(whole[len(whole) // 188 // 4 * 188 :])
    assert assert_plays(path, None, like_ffmpeg=False).setup.frames >= 10


@pytest.mark.parametrize("name", ["pyramid.mp4", "open-gop.mp4"])
def test_a_cut_that_hides_frames_behind_an_edit_list(written, name):
    folder = written(name).parent
    ffmpeg(folder, f"-ss 0.53 -i {name} -c copy cut-{name}")
    assert_plays(folder / f"cut-{name}", 8)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("x", "y"), [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_all_eight_orientations(written, tmp_path, transposed, x, y):
    data = bytearray(written("pyramid.mp4").read_bytes())
    a, b, c, d = (0, y, x, 0) if transposed else (x, 0, 0, y)
    matrix = [value << 16 for value in (a, b, 0, c, d, 0, 0, 0, 1 << 14)]
    struct.pack_into(">9i", data, data.index(b"tkhd") + 44, *matrix)
    (path := tmp_path / "turned.mp4").write_bytes(data)
    coded = assert_plays(path)
    marks = codec.lost_map(coded.setup, coded.payloads, coded.payloads.select(coded.frame > 0))
    assert next(marks).shape == ((64, 48) if transposed else (48, 64))


@pytest.mark.parametrize("name", ["pyramid.mp4", "hevc.ts", "mpeg2.mpg", "packed-b.avi"])
@pytest.mark.parametrize("frames", [None, 6])
def test_a_stream_repeats_for_a_longer_duration(written, name, frames):
    path = written(name)
    clip = read_video(VideoSettings(source=path, frames=frames, duration=2, loop="repeat"))
    assert codec.encode(clip, StreamCodec(file=path)).mse.tolist() == [0] * 50
