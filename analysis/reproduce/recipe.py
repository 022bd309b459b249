"""What a recipe is given: the user's pictures, and a sheet on which to put its results."""

import re
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from analysis.plots import plot
from codec.settings import CodecInputError
from codec.video import Clip, VideoSettings, read_video

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

DEFAULT_CLIP = "sample:carphone"
_FORMULA = re.compile(r"^(?=[=+\-@\t\r])")


@dataclass(frozen=True)
class Inputs:
    """The clips and stills to work on. Without any, a recipe gets some that are installed."""

    clips: tuple[str | Path, ...] = ()
    stills: tuple[str | Path, ...] = ()
    frames: int | None = None
    """At most this many frames of each clip, in place of the recipe's own number."""

    def video_settings(self, **keys: Any) -> dict[str, VideoSettings]:
        """Each clip's settings, with these ``video:`` keys, under a short name."""
        if self.frames:
            keys["frames"] = self.frames
        return _named_settings(self.clips or [DEFAULT_CLIP], keys)

    def load_clips(self, **keys: Any) -> dict[str, Clip]:
        return {name: read_video(video) for name, video in self.video_settings(**keys).items()}

    def load_stills(self) -> dict[str, NDArray[np.uint8]]:
        """The luma of each still. That of a video is its first frame."""
        if not self.stills:
            import pywt.data

            return {"camera": pywt.data.camera(), "aero": pywt.data.aero()}
        videos = _named_settings(self.stills, {"frames": 1, "luma_only": True})
        return {name: next(iter(read_video(video)))[0] for name, video in videos.items()}


def _named_settings(
    sources: Iterable[str | Path], keys: dict[str, Any]
) -> dict[str, VideoSettings]:
    named: dict[str, VideoSettings] = {}
    for source in sources:
        try:
            settings = VideoSettings(source=source, **keys)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            raise CodecInputError(f"{source}: {fault['loc'][0]}: {cause}") from None
        name = Path(str(source).rpartition(":")[2]).stem
        named[f"{name} ({len(named) + 1})" if name in named else name] = settings
    return named


@dataclass(frozen=True)
class Claim:
    """What a paper says, and what was found here."""

    place: str
    paper: str
    ours: str
    holds: bool | None
    """None where the two cannot be compared."""

    @property
    def verdict(self) -> str:
        return "n/a" if self.holds is None else "yes" if self.holds else "no"


@dataclass
class Sheet:
    """One recipe's results, written to its folder as they come."""

    folder: Path
    formats: Sequence[str] = ("png",)
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    figures: list[Path] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)

    def table(self, name: str, rows: Any) -> "pd.DataFrame":
        """Keep a list of rows, or a data frame, as ``name.csv``."""
        import pandas as pd

        self.tables[name] = table = pd.DataFrame(rows)
        text = table.map(_as_text).rename(columns=_as_text)
        path = self._path(name).with_suffix(".csv")
        text.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
        return table

    def figure(self, name: str, **layout: Any) -> AbstractContextManager[list["Axes"]]:
        """Panels to draw on, kept as ``name.png``. `analysis.plots.plot` takes the layout."""
        self.figures.append(self._path(name).with_suffix(".png"))
        return plot(self._path(name), formats=self.formats, **layout)

    def claim(self, place: str, paper: str, ours: str, holds: bool | None = None) -> None:
        self.claims.append(Claim(place, paper, ours, None if holds is None else bool(holds)))

    def _path(self, name: str) -> Path:
        """A clip's name may be part of a file's, but cannot lead it out of the folder."""
        return self.folder / re.sub(r"[^\w-]+", "-", name)[:100]


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
