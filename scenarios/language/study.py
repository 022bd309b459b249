"""The keys that say which runs to make and what to keep of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from analysis.condition import Condition
from netsim.settings import Settings
from netsim.units import Probability, parse_ratio
from scenarios.errors import suggestion
from scenarios.language.sweeps.ranges import Quantity, Range

MAX_RUNS = 100_000

LOSS_RATIOS = {
    "clr": "cells_sent",
    "clr_high": "cells_high",
    "clr_low": "cells_low",
    "payload_loss": "payloads",
}
"""Each loss ratio of a run, and the column that counts what could be lost."""

VIDEO_RESULTS = (
    "psnr",
    "psnr_mean",
    "psnr_min",
    "psnr_coded",
    "ssim",
    "vmaf",
    "damaged_share",
    "psnr_shown",
    "frozen_share",
    "frame_delay_p95_s",
    "wire_kbps",
    "payload_kbps",
    "payload_loss",
)
RESULTS = (*VIDEO_RESULTS, "clr", "clr_high", "clr_low", "cells_lost", "load")
"""The columns of runs.csv that a search or a stopping rule can watch."""


def _result_named(name: str) -> str:
    if name.lower() not in RESULTS:
        raise ValueError(f"there is no result '{name}' to watch; {suggestion(name, RESULTS)}")
    return name.lower()


class StoppingRule(Settings):
    """Replicate each point until the 95% interval of one result is narrow enough."""

    until: str = "psnr"
    """The column of runs.csv to watch."""
    within: Annotated[float, Field(gt=0)] | Annotated[str, Field(pattern=r"^[0-9.]+ ?%$")] = 0.1
    """The largest half-width: a number in the result's unit, or a share of the mean like 5%."""
    min: int = Field(default=3, ge=2)
    """Replications before the first look."""
    max: int = Field(default=50, ge=2, le=MAX_RUNS)
    """Replications at which to give up."""

    _until_is_a_result = field_validator("until")(_result_named)

    @model_validator(mode="after")
    def _is_reachable(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max}); raise max")
        self.half_width(mean=1)
        return self

    def half_width(self, mean: float) -> float:
        return abs(mean) * parse_ratio(self.within) if isinstance(self.within, str) else self.within


class Search(Settings):
    """Bisect for the last value of one key that still meets a condition."""

    key: str
    """The dotted key to vary. The result must move one way only as it grows."""
    find: Literal["largest", "smallest"] = "largest"
    """Which end of the values that meet the condition is wanted."""
    between: tuple[Quantity, Quantity]
    """The least and the greatest value to try."""
    step: Quantity | None = None
    """The resolution: by default 1 for a whole number, else a hundredth of the span."""
    condition: str
    """A bound on the mean of a column of runs.csv, like `psnr >= 33` or `clr <= 1e-4`."""
    confidence: Probability = Field(default=0.95, ge=0.5, lt=1)
    """How sure the answer is to meet the condition, over all the values tried."""
    max_replications: int = Field(default=24, ge=2, le=MAX_RUNS)
    """The most runs of one value. If it is still in doubt then, it is not the answer."""

    @field_validator("condition")
    @classmethod
    def _parses(cls, text: str) -> str:
        _result_named(Condition.parse(text).result)
        return text


class Output(Settings):
    """What to write besides the tables and the report."""

    video: bool = False
    """Write video/source.y4m and what each run received, as video/run-0000.y4m and so on."""
    cells: bool = False
    """Write cells.csv, a row for every cell."""
    pcap: bool = False
    """Write pcap/run-0000.pcap and so on for Wireshark: the video's cells, or without video all."""
    traces: bool = False
    """Write each point's frame sizes under traces/, as an EvalVid and an ASU trace."""
    vmaf: bool = False
    """Add `vmaf` to the tables and plots, from the libvmaf filter of PyAV's FFmpeg."""
    drift_model: bool | None = None
    """Add `psnr_model` to the tables and plots. Unset: if `codec.leak` is swept, with no outage."""
    plots: tuple[Literal["png", "pdf", "svg"], ...] = ("png",)
    """The formats of the files in plots/. PNG is always written."""


class StudySettings(Settings):
    """The keys that hold for a whole study."""

    name: str = Field(default="scenario", min_length=1, max_length=200)
    """The report's title and the default result folder. It defaults to the file's name."""
    description: str = ""
    """A sentence for the top of the report. It defaults to the file's first comment line."""
    replications: Annotated[int, Field(ge=1, le=MAX_RUNS)] | StoppingRule = 1
    """Runs of each point, each with its own random numbers."""
    variants: dict[str, dict[str, Any] | None] = Field(default={})
    """Named sets of changes, as dotted keys and their values. Each is swept in turn.

    A key `when KEY >= VALUE` holds changes for only those points.
    """
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)] | Range] = Field(default={})
    """A list or range of values for each dotted key. Keys joined by commas vary together."""
    search: Search | None = None
    """A search to make at every point of the sweep."""
    output: Output = Output()
    """What to write besides the tables and the report."""
    input_folder: str | None = None
    """Where relative paths start. It defaults to the scenario file's own folder."""
