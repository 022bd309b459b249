import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from pydantic import ValidationError

import scenarios
from codec import Clip, CodecInputError, VideoFormat, VideoSettings, read_video, write_y4m
from codec.video import reading


def numbered(folder, frames, side=8):
    planes = [(np.full((side, side), number, np.uint8),) for number in range(frames)]
    format = VideoFormat(side, side, Fraction(10), "mono")
    write_y4m(folder / "numbered.y4m", Clip.from_frames(format, planes))
    return folder / "numbered.y4m"


@pytest.mark.parametrize("kept_bytes", [reading.KEPT_BYTES, 0])
@pytest.mark.parametrize(
    ("settings", "shown"),
    [
        ({"duration": 1.2}, "012321012321"),
        ({"duration": 0.5}, "01232"),
        ({"duration": "0.95 s", "loop": "repeat"}, "0123012301"),
        ({"duration": 0.2}, "01"),
        ({"duration": 0.5, "frames": 2}, "01010"),
        ({"duration": 0.3, "frames": 1}, "000"),
        ({"duration": 1, "step": 2}, "02020"),
    ],
)
def test_order_of_frames(tmp_path, monkeypatch, kept_bytes, settings, shown):
    monkeypatch.setattr(reading, "KEPT_BYTES", kept_bytes)
    clip = read_video(VideoSettings(source=numbered(tmp_path, 4), **settings))
    assert len(clip) == len(shown)
    for _ in range(2):
        assert "".join(str(luma[-1, -1]) for (luma,) in list(clip)) == shown


def test_a_clip_too_large_to_keep_is_mirrored_a_frame_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "KEPT_BYTES", 0)
    clip = read_video(VideoSettings(source=numbered(tmp_path, 50, side=256), duration=20))
    tracemalloc.start()
    walked = sum(1 for _ in clip)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert walked == 200
    assert peak < 8 * 256**2


def test_warmup_counts_the_frames_captured_before_it():
    assert VideoSettings(warmup=2).warmup_frames(Fraction(10)) == 20
    assert VideoSettings(warmup=0.1).warmup_frames(Fraction(30000, 1001)) == 3
    assert VideoSettings().warmup_frames(Fraction(25)) == 0


def test_times_that_leave_nothing_or_too_much_are_refused():
    with pytest.raises(ValidationError, match="whole duration"):
        VideoSettings(duration=2, warmup=2)
    with pytest.raises(CodecInputError, match="the clip lasts 2 s"):
        read_video(VideoSettings(source="synthetic:pan", warmup=2))
    with pytest.raises(CodecInputError, match="at most 33333 s"):
        read_video(VideoSettings(source="synthetic:pan", duration=40_000))


def test_a_scenario_gives_times_with_units(tmp_path):
    video = {"source": str(numbered(tmp_path, 4, side=16)), "warmup": "0 s"}
    sweep = {"video.duration": ["700 ms", "0.05 min"]}
    results = scenarios.load({"video": video, "codec": {"kind": "h264"}, "sweep": sweep}).run()
    assert results.runs.frames.tolist() == [7, 30]
    assert " ".join(results.manifest["notes"]).count("4 frames are played forwards and back") == 1
