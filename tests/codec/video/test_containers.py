"""Files that FFmpeg decodes, made here with known content."""

import socket
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

from codec.settings import CodecInputError
from codec.video import VideoSettings, read_video


def read(source, **settings):
    return read_video(VideoSettings(source=source, **settings))


def levels(clip):
    return [round(frame[0].mean()) for frame in clip]


def write_steps(path, codec="ffv1", pixel_format="yuv420p", times=range(5), muxer=None, **options):
    """Write pictures of flat luma 20, 24, … at the given times, in 25ths of a second."""
    with av.open(path, "w", options=muxer or {}) as container:
        stream = container.add_stream(codec, 25, options, width=48, height=32, pix_fmt=pixel_format)
        for index, time in enumerate(times):
            planes = np.full((3, 32, 48), 128, np.uint8)
            planes[0] = 20 + 4 * index
            picture = av.VideoFrame.from_ndarray(planes, "yuv444p").reformat(format=pixel_format)
            picture.pts, picture.time_base = time, Fraction(1, 25)
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize(
    ("codec", "pixel_format", "chroma", "note"),
    [
        ("ffv1", "yuv420p", "420", ""),
        ("ffv1", "yuv422p10le", "422", "from 10 to 8 bits"),
        ("ffv1", "yuv444p16le", "444", "from 16 to 8 bits"),
        ("ffv1", "yuv410p", "420", "from yuv410p"),
        ("ffv1", "yuva420p", "420", "alpha"),
        ("ffv1", "bgr0", "420", "RGB was converted"),
        ("rawvideo", "uyvy422", "422", "from uyvy422"),
    ],
)
def test_pixel_formats_keep_their_luma(tmp_path, codec, pixel_format, chroma, note):
    clip = read(write_steps(tmp_path / "a.nut", codec, pixel_format))
    assert levels(clip) == pytest.approx([20, 24, 28, 32, 36], abs="RGB" in note)
    assert (clip.format.chroma, clip.format.fps) == (chroma, 25)
    assert note in " ".join(clip.notes)
    assert bool(note) == bool(clip.notes)


def test_interlacing_is_stated(tmp_path):
    clip = read(write_steps(tmp_path / "a.mpg", "mpeg2video", flags="+ildct+ilme"))
    assert len(clip) == 5
    assert "interlaced" in clip.notes[0]


def test_variable_rate_becomes_steady_with_each_picture_at_its_time(tmp_path):
    clip = read(write_steps(tmp_path / "a.mkv", times=[0, 1, 2, 5, 6, 8, 9]))
    assert levels(clip) == [20, 24, 28, 28, 28, 32, 36, 36, 40, 44]
    assert clip.format.fps == 25
    assert "3 repeated, 0 dropped" in clip.notes[0]


@pytest.mark.parametrize(
    ("name", "muxer"), [("a.mkv", {}), ("a.avi", {}), ("a.mov", {"movflags": "faststart"})]
)
def test_cut_off_container_says_how_many_frames_are_whole(tmp_path, name, muxer):
    path = write_steps(tmp_path / name, "mjpeg", "yuvj422p", range(50), muxer)
    with av.open(path) as container:
        eleventh = list(container.demux())[10]
    path.write_bytes(path.read_bytes()[: eleventh.pos + eleventh.size // 2])
    with pytest.raises(CodecInputError, match=r"cut off.*; 10 frames are whole"):
        read(path)
    assert len(list(read(path, frames=10))) == 10


def test_matroska_that_lacks_its_last_two_frames_is_cut_off(tmp_path):
    path = write_steps(tmp_path / "a.mkv", times=range(6))
    with av.open(path) as container:
        path.write_bytes(path.read_bytes()[: list(container.demux())[4].pos])
    with pytest.raises(CodecInputError, match=r"cut off.*; 4 frames are whole"):
        read(path)


def test_half_a_jpeg_is_refused(tmp_path):
    Image.effect_noise((64, 64), 50).save(path := tmp_path / "a.jpg")
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(CodecInputError, match="0 frames are whole"):
        read(path)


def test_huge_image_is_refused_without_being_decoded(tmp_path):
    """Decoded, it would show its size in the message, as one just past the limit does."""
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    with pytest.raises(CodecInputError, match=r"no picture .* over 8192 pixels a side"):
        read(tmp_path / "huge.png")
    Image.new("1", (8193, 1)).save(tmp_path / "wide.png")
    with pytest.raises(CodecInputError, match="8193x1, and each side must be 1 to 8192"):
        read(tmp_path / "wide.png")


def test_clip_too_long_to_hold_gives_the_same_frames(tmp_path, monkeypatch):
    monkeypatch.setattr("codec.video.files.containers._HELD_PIXELS", 2 * 48 * 32)
    assert levels(read(write_steps(tmp_path / "a.mkv"))) == [20, 24, 28, 32, 36]


def test_capture_that_starts_inside_a_gop_is_read_from_its_first_intra_frame(tmp_path):
    path = write_steps(
        tmp_path / "a.264", "libx264", times=range(12), g="4", bf="0", qp="0", sc_threshold="0"
    )
    with av.open(path) as container:
        path.write_bytes(b"".join(map(bytes, list(container.demux())[2:])))
    assert levels(read(path)) == list(range(36, 68, 4))


def test_still_is_held_and_rgb_follows_bt601(tmp_path):
    Image.new("RGB", (9, 7), (255, 0, 0)).save(tmp_path / "100%d red.png")
    assert len(read(tmp_path / "100%d red.png")) == 1
    clip = read(tmp_path / "100%d red.png", frames=4, step=2)
    assert [[int(plane[2, 2]) for plane in frame] for frame in clip] == [[81, 90, 240]] * 4
    assert "held for 4 frames" in " ".join(clip.notes)


def test_sixteen_bit_grey_still_keeps_its_range(tmp_path):
    Image.fromarray(np.array([[0, 100 * 257, 65535]], np.uint16)).save(tmp_path / "a.png")
    assert [frame[0].tolist() for frame in read(tmp_path / "a.png")] == [[[0, 100, 255]]]


def test_folder_is_read_in_the_order_of_its_numbers(tmp_path):
    for number in (1, 2, 9, 10, 100):
        Image.new("L", (8, 8), number).save(tmp_path / f"frame {number}.PNG")
    (tmp_path / "notes.txt").write_text("no image")
    assert levels(read(tmp_path)) == [1, 2, 9, 10, 100]
    Image.new("L", (9, 8)).save(tmp_path / "frame 50.png")
    with pytest.raises(CodecInputError, match=r"frame 50.png: it is 9x8"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mp4", b"", "empty"),
        ("a.mp4", b"no video" * 50, "cannot read this as video"),
        ("a.txt", b"only words\n" * 500, "no video"),
        ("a.pgm", b"P5 9000 1 255\n" + bytes(9000), "each side must be 1 to 8192"),
    ],
)
def test_what_is_no_usable_video_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(CodecInputError, match=message):
        read(tmp_path / name)


def test_playlist_cannot_open_another_file(tmp_path):
    write_steps(tmp_path / "a.mkv")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mkv\n")
    with av.open(tmp_path / "list.mp4") as unguarded:
        assert len(list(unguarded.decode())) == 5
    with pytest.raises(CodecInputError, match="playlist"):
        read(tmp_path / "list.mp4")


def test_no_source_reaches_the_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(ValueError, match="is a URL"):
            read(f"http://{address}/a.ts")
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{address}/a.ts\n"
        (tmp_path / "a.m3u8").write_text(playlist + "#EXT-X-ENDLIST\n")
        for source in (tmp_path / "a.m3u8", f"tcp:{address}"):
            with pytest.raises(CodecInputError):
                read(source)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_exif_orientation_is_shown_as_pillow_shows_it(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    ramp = np.add.outer(4 * np.arange(16), 6 * np.arange(32)).astype(np.uint8)
    Image.fromarray(ramp).save(tmp_path / "a.jpg", exif=exif, quality=100)
    with Image.open(tmp_path / "a.jpg") as image:
        expected = np.array(ImageOps.exif_transpose(image))
    clip = read(tmp_path / "a.jpg")
    assert np.allclose(next(iter(clip))[0], expected, atol=2)
    assert ("as the file asks" in " ".join(clip.notes)) == (orientation > 1)


def test_tags_that_are_not_utf_8_are_no_obstacle(tmp_path):
    path = write_steps(tmp_path / "a.mkv")
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"\xe9t\xe9\xff"))
    assert levels(read(path)) == [20, 24, 28, 32, 36]


def test_the_cover_of_a_song_is_no_video(tmp_path):
    Image.new("RGB", (16, 16)).save(tmp_path / "cover.png")
    cover = b"\0image/png\0\3\0" + (tmp_path / "cover.png").read_bytes()
    tag = b"APIC" + len(cover).to_bytes(4) + b"\0\0" + cover
    silence = (b"\xff\xfb\x90\x00" + bytes(413)) * 20
    size = bytes([0, 0, len(tag) >> 7, len(tag) & 127])
    (tmp_path / "a.mp3").write_bytes(b"ID3\3\0\0" + size + tag + silence)
    with pytest.raises(CodecInputError, match="holds no video, only sound and a cover picture"):
        read(tmp_path / "a.mp3")


def test_animated_webp_is_read_or_named(tmp_path):
    first, *rest = (Image.new("L", (16, 16), level) for level in (0, 100, 200))
    first.save(tmp_path / "a.webp", save_all=True, append_images=rest, duration=40)
    try:
        assert len(read(tmp_path / "a.webp")) == 3
    except CodecInputError as error:
        assert "animated WebP" in str(error)


def test_a_duration_reads_no_further_than_it_needs(tmp_path):
    path = write_steps(tmp_path / "a.mkv", times=range(40))
    path.write_bytes(path.read_bytes()[:-600])
    assert len(list(read(path, duration=0.4))) == 10
    with pytest.raises(CodecInputError, match="cut off"):
        read(path, duration=10)
