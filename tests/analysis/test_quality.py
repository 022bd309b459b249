import json
from fractions import Fraction

import av
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.metrics import peak_signal_noise_ratio

from analysis.quality import Quality, measure, psnr, summarise
from codec.video import Clip, VideoFormat, VideoSettings, read_video
from codec.video.ffmpeg import picture_of
from codec.video.vision import visual_weight


def spoiled(clip):
    random = np.random.default_rng(1)
    frames = [
        tuple(
            np.clip(np.roll(plane, index, 1) + random.normal(0, 4, plane.shape), 0, 255).astype(
                "u1"
            )
            for plane in frame
        )
        for index, frame in enumerate(clip)
    ]
    return Clip.from_frames(clip.format, frames)


def grey_clip(luma):
    return Clip.from_frames(VideoFormat(*luma.shape[::-1], Fraction(25), "mono"), [(luma,)])


def ffmpeg_filter(name, first, second):
    """The figures that one of FFmpeg's comparing filters attaches to a frame."""
    graph = av.filter.Graph()
    pictures = [picture_of(frame, "yuv420p") for frame in (first, second)]
    comparison, sink = graph.add(name), graph.add("buffersink")
    inputs = []
    for index, picture in enumerate(pictures):
        picture.pts, picture.time_base = 0, Fraction(1, 25)
        inputs.append(graph.add_buffer(template=picture, time_base=picture.time_base))
        inputs[-1].link_to(comparison, 0, index)
    comparison.link_to(sink)
    graph.configure()
    for source, picture in zip(inputs, pictures, strict=True):
        source.push(picture)
        source.push(None)
    return {key.split(".", 2)[2]: float(value) for key, value in sink.pull().metadata.items()}


@pytest.mark.parametrize("size", ["qcif", "131x75"])
def test_psnr_and_ssim_agree_with_ffmpeg_and_scikit_image(size):
    source = read_video(VideoSettings(frames=4, size=size))
    received = spoiled(source)
    quality = measure(source, received)
    for index, frames in enumerate(zip(source, received, strict=True)):
        theirs = ffmpeg_filter("psnr", *frames)
        ours = psnr([quality.mse[index], *quality.chroma_mse[index]])
        assert ours == pytest.approx([theirs[f"psnr.{plane}"] for plane in "yuv"], abs=1e-4)
        assert ours[0] == pytest.approx(peak_signal_noise_ratio(frames[0][0], frames[1][0]))
        assert quality.ssim[index] == pytest.approx(ffmpeg_filter("ssim", *frames)["Y"], abs=1e-5)


@pytest.mark.parametrize("size", ["1x1", "7x30", "qcif"])
def test_perfect_clip_is_100_db_and_fits_in_json(size):
    clip = read_video(VideoSettings(source="synthetic:scene", frames=2, size=size))
    columns = summarise(measure(clip, clip), np.zeros(2), clip.format.fps)
    assert json.loads(json.dumps(columns, allow_nan=False)) == {
        **dict.fromkeys(["psnr_coded", "psnr", "psnr_mean", "psnr_min", "wsnr"], 100),
        **{"psnr_cb": 100, "psnr_cr": 100, "ssim": 1},
        **{"damaged_share": 0, "recovery_s": 0, "recovery_max_s": 0},
    }


def test_largest_error_of_the_widest_picture_does_not_overflow():
    black = np.zeros((8, 8192), np.uint8)
    assert measure(grey_clip(black), grey_clip(black + 255)).mse.tolist() == [255**2]


def test_summary_tells_the_two_means_apart_and_shows_the_wrecked_frames():
    frame_db = np.array([40, 20, 30, 38.9, 39.1, 40, 40, 40, 40, 30])
    mse = 255**2 / 10 ** (frame_db / 10)
    columns = summarise(Quality(mse, np.ones(10), None, mse), np.full(10, mse[0]), Fraction(10))
    assert columns["psnr_mean"] == pytest.approx(35.8)
    assert columns["psnr"] == pytest.approx(28.94, abs=0.01)
    assert columns["psnr_min"] == pytest.approx(20)
    assert columns["damaged_share"] == 0.4
    assert (columns["recovery_s"], columns["recovery_max_s"]) == pytest.approx((0.2, 0.3))
    assert "psnr_cb" not in columns


def test_weighted_error_agrees_with_filtering_by_fourier_transform():
    source = read_video(VideoSettings(frames=3, luma_only=True))
    # White noise, then blur. A shifted picture errs most at its edge, which the FFT wraps round.
    noisy, *rest = next(iter(spoiled(source))), *list(source)[1:]
    blurred = [
        (gaussian_filter(luma, sigma),) for (luma,), sigma in zip(rest, (0.7, 2), strict=True)
    ]
    received = Clip.from_frames(source.format, [noisy, *blurred])
    weights = visual_weight(np.fft.fftfreq(144)[:, None], np.fft.fftfreq(176))
    filtered = [
        np.mean(weights * np.abs(np.fft.fft2(a[0] - b[0].astype(float), norm="ortho")) ** 2)
        for a, b in zip(source, received, strict=True)
    ]
    assert psnr(measure(source, received).weighted_mse) == pytest.approx(psnr(filtered), abs=0.4)


def test_fine_error_weighs_less_than_a_flat_one_of_equal_power():
    grey = np.full((16, 16), 100, np.uint8)
    chequer = (95 + 10 * (np.indices((16, 16)).sum(0) % 2)).astype(np.uint8)
    flat, fine = (measure(grey_clip(grey), grey_clip(shown)) for shown in (grey + 5, chequer))
    assert flat.weighted_mse == pytest.approx(25)
    assert fine.mse == 25
    assert fine.weighted_mse < 1


def test_clips_of_different_length_are_not_compared():
    with pytest.raises(ValueError, match="cannot compare 2 frames"):
        measure(read_video(VideoSettings(frames=2)), read_video(VideoSettings(frames=3)))
