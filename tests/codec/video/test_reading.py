import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from pydantic import ValidationError

from codec.transforms import TransformSettings
from codec.video import Clip, VideoFormat, VideoSettings, read_video, reading, write_y4m
from codec.video.reduction import reduce_clip


def read(source, **settings):
    return read_video(VideoSettings(source=source, **settings))


def test_step_and_frames_pick_frames_and_lower_the_rate():
    whole, picked = list(read("sample:carphone")), read("sample:carphone", step=3, frames=5)
    assert len(whole) == 120
    assert picked.format == VideoFormat(176, 144, Fraction(10000, 1001))
    assert np.array_equal([f[0] for f in picked], [f[0] for f in whole[:15:3]])
    assert len(read("sample:carphone", step=7, frames=500)) == 18


def test_scaling_dropping_chroma_and_retiming_are_stated():
    original = next(iter(read("sample:carphone", frames=1)))[0]
    clip = read("sample:carphone", frames=1, size="88x72", luma_only=True, fps=25)
    ((luma,),) = clip
    assert np.abs(luma - original.reshape(72, 2, 88, 2).mean((1, 3))).mean() < 2
    assert len(clip.notes) == 3


def test_every_public_file_is_read(data):
    paths = sorted(path for name in ("y4m", "video", "stills") for path in (data / name).iterdir())
    assert len(paths) > 20
    for path in paths:
        clip = read(path, frames=12)
        assert [tuple(p.shape for p in f) for f in clip] == [clip.format.plane_shapes] * len(clip)


def test_sample_is_the_public_carphone(data):
    public = read(data / "video" / "carphone_qcif_120f.y4m")
    assert np.array_equal([f[0] for f in read("sample:carphone")], [f[0] for f in public])


@pytest.mark.parametrize("name", ["scene", "pan", "still", "noise"])
@pytest.mark.parametrize("size", ["1x1", "33x7", "700x2"])
def test_generated_clips_come_in_any_size(name, size):
    clip = read(f"synthetic:{name}", size=size, frames=3)
    assert [tuple(p.shape for p in f) for f in clip] == [clip.format.plane_shapes] * 3


def test_scene_has_texture_motion_and_one_cut():
    lumas = np.array([frame[0] for frame in read("synthetic:scene", frames=20)], float)
    change = np.mean(np.diff(lumas, axis=0) ** 2, axis=(1, 2))
    assert lumas.std(axis=(1, 2)).min() > 20
    assert change.min() > 10
    assert np.flatnonzero(change > 5 * np.median(change)).tolist() == [9]


def test_pan_moves_by_whole_pixels_every_second_frame():
    first, _, third = (frame[0] for frame in read("synthetic:pan", frames=3))
    assert np.array_equal(first[1:, 3:], third[:-1, :-3])


def test_small_clip_is_kept_until_its_file_changes(tmp_path):
    write_y4m(tmp_path / "a.y4m", read("synthetic:pan", frames=2))
    assert next(iter(read(tmp_path / "a.y4m")))[0] is next(iter(read(tmp_path / "a.y4m")))[0]
    write_y4m(tmp_path / "a.y4m", read("synthetic:pan", frames=3))
    assert len(read(tmp_path / "a.y4m")) == 3


def test_long_clip_is_never_held(tmp_path):
    frames = reading.KEPT_BYTES // 152064 + 1
    with (tmp_path / "a_cif.yuv").open("wb") as file:
        file.truncate(frames * 152064)
    tracemalloc.start()
    walked = sum(1 for _ in read(tmp_path / "a_cif.yuv"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert walked == frames
    assert peak < 10 * 152064


def test_settings_read_as_typed_and_survive_a_round_trip(tmp_path):
    settings = VideoSettings(source=tmp_path, size="CIF", fps=29.97, pixel_format="422p10")
    assert (settings.size, settings.fps) == ((352, 288), Fraction(30000, 1001))
    assert settings.pixel_format == "yuv422p10le"
    assert VideoSettings(**settings.model_dump(mode="json")) == settings
    assert pickle.loads(pickle.dumps(settings)) == settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"source": "synthetic:sene"}, "synthetic:scene"),
        ({"source": 5}, "not a file name"),
        ({"size": "9000x9000"}, "1 to 8192"),
        ({"size": "big"}, "like 352x288"),
        ({"fps": "1/0"}, "not a frame rate"),
        ({"fps": 0}, "out of range"),
        ({"frames": 10**7}, "1000000"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        VideoSettings(**settings)


@pytest.mark.parametrize("halvings", [1, 2])
def test_reduced_ramp_is_the_ramp_at_every_other_pixel(halvings):
    ramp = np.add.outer(np.arange(37), 3 * np.arange(50)).astype(np.uint8)
    clip = Clip.from_frames(VideoFormat(50, 37, Fraction(25), "mono"), [(ramp,)])
    reduced = reduce_clip(clip, TransformSettings(), halvings)
    ((luma,),) = reduced
    assert (luma.shape,) == reduced.format.plane_shapes
    assert np.array_equal(luma[1:-1, 1:-2], ramp[:: 2**halvings, :: 2**halvings][1:-1, 1:-2])
