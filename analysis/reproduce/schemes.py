"""What the video recipes share: the thesis's coder and clips, and schemes set side by side."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.plots import COLOURS, MARKERS
from analysis.rate_distortion import Curve, bjontegaard_percent, measure_curve
from analysis.reproduce.recipe import Inputs, Sheet
from codec import Clip, CodecInputError, read_video
from codec.transforms import TransformSettings, make_transform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Keys = Mapping[str, Any]
"""A scenario's ``codec:`` section."""

STEPS = (7, 11, 17, 27, 42)
THESIS_FPS, THESIS_FRAMES = 10, 20
THESIS_MOTION = {
    "precision": 1,
    "range": 6,
    "search": "full",
    "choice": "error",
    "overlap": False,
    "intra": False,
}
THESIS_CODER = {"filter": "sskf53", "levels": 2, "dct": "all", "motion": THESIS_MOTION}
"""That of Katto (1991, 5.3.2)."""


def moving_clips(inputs: Inputs, frames: int, fps: int | None = None) -> Iterator[tuple[str, Clip]]:
    """The luma of each clip, thinned to about ``fps`` if it is long enough for that."""
    for name, video in inputs.video_settings(frames=frames, luma_only=True).items():
        clip = read_video(video)
        if len(clip) < 2:
            raise CodecInputError(
                f"{video.source}: this recipe predicts one frame from another, "
                "but the clip has only one. Give a longer clip"
            )
        step = round(clip.format.fps / fps) if fps else 1
        if step > 1 and len(thinned := read_video(video.model_copy(update={"step": step}))) > 1:
            clip = thinned
        yield name, Clip.from_frames(clip.format, list(clip))


def band_statistics(clip: Clip, transform: TransformSettings) -> pd.DataFrame:
    """Each band's variance as ``power``, and its ``correlation`` from one frame to the next."""
    split = make_transform(transform, clip.format.plane_shapes[0])
    frames = [split.forward(frame[0].astype(float)) for frame in clip]
    rows = {}
    for band, planes in zip(split.bands, zip(*frames, strict=True), strict=True):
        values = np.reshape(planes, (len(clip), -1))
        flat = not values.size or min(np.ptp(values[1:]), np.ptp(values[:-1])) < 1e-6
        rows[band.name] = {
            "power": values.var() if values.size else 0.0,
            "correlation": np.nan if flat else np.corrcoef(values[1:].flat, values[:-1].flat)[0, 1],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("band")


def correlations_as_leaks(clip: Clip, transform: TransformSettings, base: int) -> dict[str, float]:
    """The leak that best predicts each band after the first ``base``: its correlation."""
    correlations = band_statistics(clip, transform).correlation.iloc[base:].fillna(0).clip(0, 1)
    return dict(zip(correlations.index, correlations, strict=True))


@dataclass(frozen=True)
class Comparison:
    """The curves of some schemes on one clip."""

    curves: Mapping[str, pd.DataFrame]

    @classmethod
    def measure(
        cls, clip: Clip, schemes: Mapping[str, Keys], steps: Iterable[float] = STEPS
    ) -> "Comparison":
        """The first frame, which no scheme can predict, is left out."""
        return cls(
            {
                name: measure_curve(clip, keys, steps, skip_first=True)
                for name, keys in schemes.items()
            }
        )

    def curve(self, scheme: str) -> Curve:
        return self.curves[scheme].bits_per_pixel, self.curves[scheme].psnr

    def excess(self, scheme: str, anchor: str) -> float:
        """The percentage of rate that a scheme takes more. NaN if they reach no PSNR in common."""
        return bjontegaard_percent(self.curve(scheme), self.curve(anchor))

    def draw(self, panel: "Axes", title: str) -> None:
        for colour, marker, scheme in zip(COLOURS, MARKERS, self.curves, strict=False):
            panel.plot(*self.curve(scheme), color=colour, marker=marker, label=scheme)
        panel.set(title=title, xlabel="Rate (bit/pixel)", ylabel="PSNR (dB)")
        panel.set_xlim(left=0)
        panel.locator_params(nbins=6)


def publish(
    sheet: Sheet, name: str, title: str, panels: Mapping[str, Comparison], rows: int = 1
) -> None:
    """Draw the comparisons, and table their points with each scheme's rate over the first's."""
    with sheet.figure(name, rows=rows, columns=len(panels) // rows, title=title) as axes:
        for panel, (heading, comparison) in zip(axes, panels.items(), strict=True):
            comparison.draw(panel, heading)
    tables = [
        curve.assign(
            panel=heading,
            scheme=scheme,
            excess_percent=comparison.excess(scheme, next(iter(comparison.curves))),
        )[["panel", "scheme", *curve, "excess_percent"]]
        for heading, comparison in panels.items()
        for scheme, curve in comparison.curves.items()
    ]
    sheet.table(name, pd.concat(tables))


def percentages(values: Iterable[float]) -> str:
    return ", ".join("unknown" if np.isnan(value) else f"{value:+.0f}%" for value in values)


def verdict(holds: bool, values: Iterable[float]) -> bool | None:
    """None if one of the values that it rests on could not be measured."""
    return None if np.isnan(list(values)).any() else holds
