from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from analysis.report import save_pictures
from analysis.report.pictures import picture_folder, read_index
from codec.video.clip import Clip, VideoFormat
from tests.analysis.report.made_up import flat_clip


def save(path, clip, worst_frame):
    nothing = np.zeros(clip.format.plane_shapes[0], np.uint8)
    save_pictures(path, 7, clip, clip, clip, (nothing for _ in range(len(clip))), worst_frame)
    return read_index(path, 7), picture_folder(path, 7)


def test_a_long_clip_keeps_every_frame_around_its_worst(tmp_path):
    index, folder = save(tmp_path, flat_clip(np.arange(2000) % 251, 19, 19), worst_frame=1001)
    assert index.frames == list(range(801, 1401))
    sheet = np.asarray(Image.open(folder / "received.jpg"), int)
    for frame in (801, 1001, index.frames[-1]):
        x, y = index.corner(index.frames.index(frame))
        assert abs(sheet[y + 8, x + 8] - frame % 251) <= 2
    assert Image.open(folder / "worst-coded.png").getpixel((0, 0)) == (1001 % 251,) * 3


def test_studio_red_comes_out_red_at_an_odd_size(tmp_path):
    format = VideoFormat(19, 19, Fraction(25))
    red = zip(format.plane_shapes, (81, 90, 240), strict=True)  # ITU-R BT.601
    frame = tuple(np.full(shape, level, np.uint8) for shape, level in red)
    _, folder = save(tmp_path, Clip.from_frames(format, [frame]), 0)
    pixels = np.asarray(Image.open(folder / "worst-source.png"), int)
    assert np.abs(pixels - (255, 0, 0)).max() <= 3


def test_noise_which_packs_worst_stays_within_the_size_limit(tmp_path):
    noise = (np.random.default_rng(1).integers(0, 256, (288, 352), np.uint8),)
    clip = Clip.from_frames(VideoFormat(352, 288, Fraction(25), "mono"), [noise] * 59)
    _, folder = save(tmp_path, clip, 0)
    assert (folder / "received.jpg").stat().st_size <= 1_100_000


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (1001, 563), (1500, 2)])
def test_a_large_picture_is_shrunk_with_its_left_and_right_in_place(tmp_path, width, height):
    luma = np.broadcast_to(np.where(np.arange(width) < width // 2, 20, 200), (height, width))
    format = VideoFormat(width, height, Fraction(25), "mono")
    index, folder = save(tmp_path, Clip.from_frames(format, [(luma.astype(np.uint8),)]), 0)
    row = np.asarray(Image.open(folder / "source.jpg"), int)[0, : index.width]
    assert 176 < index.width <= 352
    assert row[[index.width // 4, -index.width // 4]] == pytest.approx([20, 200], abs=3)
