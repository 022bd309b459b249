"""A scenario checked from end to end, and unfolded into its points."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import codec
import netsim
from analysis.condition import Condition
from codec.settings import CodecInputError
from codec.transforms import TransformSettings, transform_notes
from netsim.settings import NetworkInputError
from scenarios.language.advice import doubtful_values
from scenarios.language.document import KeyPath
from scenarios.language.draft import Draft, change_of, scenario_shape
from scenarios.language.experiment import Experiment, Inputs
from scenarios.language.keys import join_key, split_key
from scenarios.language.study import MAX_RUNS, VIDEO_RESULTS, Search, StudySettings
from scenarios.language.sweeps.axes import Choice, choose, scale_of, unfold
from scenarios.language.sweeps.overrides import with_overrides_settled
from scenarios.language.sweeps.ranges import Quantity, Scale, read_step, whole_steps

DEFAULT_SEARCH_STEPS = 100


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of swept values, and the settings that it gives."""

    order: tuple[int, ...]
    choice: Choice
    experiment: Experiment

    @property
    def columns(self) -> dict[str, Any]:
        return self.choice.columns


@dataclass(frozen=True)
class Grid:
    """The values among which a search chooses."""

    search: Search
    key: str
    scale: Scale
    start: float
    step: float
    count: int

    @classmethod
    def of(cls, search: Search, draft: Draft) -> "Grid":
        scale = scale_of(search.key, draft, search.between[1] or search.between[0])
        start, stop = sorted(map(scale.read, search.between))
        step = 1 if scale.whole else (stop - start) / DEFAULT_SEARCH_STEPS
        step = step if search.step is None else abs(read_step(search.step, scale))
        key = join_key(change_of(search.key, None, "").path)
        return cls(search, key, scale, start, step, whole_steps(start, stop, step) + 1)

    def value(self, index: int) -> Quantity:
        return self.scale.write(self.start + index * self.step)


class Plan:
    """Raises `ScenarioError` for whatever can be found wrong without running anything."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft = with_overrides_settled(draft)
        self.study = draft.validated(
            StudySettings, (k for k in draft.data if k in StudySettings.model_fields), None
        )
        self.inputs = Inputs((draft.folder / (self.study.input_folder or "")).resolve())
        self.notes: dict[str, None] = {}
        self._checked: set[str] = set()
        choices = unfold(self.study, draft)
        self.grid = self._grid(choices[0])
        self._check_size(len(choices))
        first = self._probe_choice(0) if self.grid else Choice({}, ())
        self.points = [
            Point((index,), choice, self._experiment(choice + first))
            for index, choice in enumerate(choices)
        ]
        self.experiments = [point.experiment for point in self.points]
        """Those of every point, and of both ends of every search."""
        if self.grid:
            self.experiments += [self.probe(p, self.grid.count - 1).experiment for p in self.points]
        self._check_watched_result()

    @property
    def swept(self) -> list[str]:
        return [*self.points[0].columns, *([self.grid.key] if self.grid else [])]

    @property
    def units(self) -> dict[str, str]:
        units = {key: scale_of(key, self.draft).unit for key in self.swept}
        return {key: unit for key, unit in units.items() if unit}

    @property
    def wants_drift_model(self) -> bool:
        if self.study.output.drift_model is not None:
            return self.study.output.drift_model
        losses = (hop.loss for experiment in self.experiments for hop in experiment.network.hops)
        has_outage = any(loss and loss.kind == "outage" for loss in losses)
        return "codec.leak" in self.swept and not has_outage

    def probe(self, point: Point, index: int) -> Point:
        """A point of the sweep with the searched key at one value of its grid."""
        choice = point.choice + self._probe_choice(index)
        return Point((*point.order, index), choice, self._experiment(choice))

    def _probe_choice(self, index: int) -> Choice:
        assert self.grid
        return choose(self.grid.key, self.grid.value(index), ("search", "key"), self.draft)

    def _grid(self, first: Choice) -> Grid | None:
        if self.study.search is None:
            return None
        if not isinstance(self.study.replications, int):
            raise self.draft.error(
                ("replications",), "a search has its own stopping rule; give a plain number"
            )
        try:
            grid = Grid.of(self.study.search, self.draft)
        except ValueError as error:
            raise self.draft.error(("search", "between"), error) from None
        if grid.key in first.columns:
            raise self.draft.error(("search", "key"), f"{grid.key} is swept too; keep one")
        return grid

    def _check_size(self, points: int) -> None:
        rule = self.study.replications
        runs = points * (rule if isinstance(rule, int) else rule.max)
        if self.grid:
            runs = max(runs, points * self.grid.search.max_replications)
            runs *= self.grid.count.bit_length()
        if runs > MAX_RUNS:
            raise self.draft.error(
                ("replications",),
                f"up to {runs:,} runs pass the limit of {MAX_RUNS:,}; take fewer points or runs",
            )

    def _check_watched_result(self) -> None:
        path: KeyPath
        if self.grid:
            path, result = ("search", "condition"), Condition.parse(self.grid.search.condition)[0]
        elif not isinstance(self.study.replications, int):
            path, result = ("replications", "until"), self.study.replications.until
        else:
            return
        if result in VIDEO_RESULTS and not all(e.video for e in self.experiments):
            raise self.draft.error(path, f"there is no {result} without a video; watch clr instead")
        if result == "vmaf" and not self.study.output.vmaf:
            raise self.draft.error(path, "vmaf is measured only on request; set output.vmaf: true")

    def _experiment(self, choice: Choice) -> Experiment:
        draft = choice.applied_to(self.draft)
        keys = [key for key in draft.data if key not in StudySettings.model_fields]
        experiment = draft.validated(Experiment, keys, self.inputs)
        self.notes |= dict.fromkeys([*draft.notes, *doubtful_values(draft.data, scenario_shape())])
        if experiment.video is None and {"codec", "transport"} & set(keys):
            self.notes["There is no video, so the codec and transport keys had no effect."] = None
        for index, flow in enumerate(experiment.video_flows):
            above: KeyPath = ("flows", index - 1) if index else ()
            if self._is_new(
                flow.model_dump_json(include={"video", "codec"}) + repr(flow.live_call)
            ):
                with _blamed_on((*above, "video", "source"), draft):
                    clip = codec.read_video(flow.video)
                with _blamed_on((*above, "codec"), draft):
                    codec.check(flow.codec, clip.format, len(clip))
                    self.notes |= dict.fromkeys(
                        [*clip.notes, *codec.kinds.notes(flow.codec, clip, flow.live_call)]
                    )
                if self.study.output.vmaf:
                    from analysis.vmaf import check_vmaf

                    with _blamed_on(("output", "vmaf"), draft):
                        check_vmaf(codec.as_shown(flow.codec, clip).format)
                if isinstance(flow.codec, TransformSettings):
                    self.notes |= dict.fromkeys(transform_notes(flow.codec))
            if flow.feedback and (live := flow.live_call):
                with _blamed_on((*above, "feedback"), draft):
                    codec.check_live(flow.codec, live)
                    flow.feedback.check_files()
        names = [flow.name for flow in experiment.video_flows]
        if self._is_new(experiment.network.model_dump_json() + repr(names)):
            with _blamed_on(("network",), draft):
                keep_cells = self.study.output.cells or (self.study.output.pcap and not names)
                netsim.check(experiment.network, names, keep_cells=keep_cells)
        if not names and not experiment.network.cross_traffic():
            self.notes["Nothing is sent: add a video, or traffic: [{kind: poisson}] to a hop."] = (
                None
            )
        return experiment

    def _is_new(self, settings: str) -> bool:
        is_new = settings not in self._checked
        self._checked.add(settings)
        return is_new


@contextmanager
def _blamed_on(path: KeyPath, draft: Draft) -> Iterator[None]:
    try:
        yield
    except (CodecInputError, NetworkInputError) as error:
        # A message that begins with one of the section's own keys says where it is by itself.
        key, _, message = str(error).partition(": ")
        section, _, below = key.partition(".")
        if section == path[-1] and below and " " not in key:
            raise draft.error((*path, *split_key(below)), message) from None
        raise draft.error(path, error) from None
