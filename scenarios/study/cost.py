"""What a study will take in time and memory, from its settings alone.

The constants were measured on one core of a 2-core x86 server, on carphone and on 1080p. Expect
times to be right within a factor of about three. A feature with a cost of its own adds a term to
`_run_seconds` or `_encoding_seconds`.
"""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import codec
from netsim.traffic.greedy import Greedy
from netsim.units import CELL_BITS, PS_PER_SECOND
from scenarios.language.experiment import Experiment, VideoFlow
from scenarios.language.plan import Plan
from scenarios.pipeline.encoding import Coding
from scenarios.study.procedures import count_runs

START_AND_REPORT_S = 4.0
RUN_S = 0.006
CELL_S = {"batch": 30e-9, "cell": 20e-6}
"""For each hop that a cell crosses."""
KEPT_CELL_S = 3.5e-6
DECODE_SAMPLE_S = 25e-9
ENCODE_SAMPLE_S = {"band": 55e-9, "picture": 100e-9, "standard": 50e-9}
MEAN_RATE_PASSES = 3
AUTO_LEAK_PASSES = 30
OTHER_RESIDUAL_PASSES = 5
FEEDBACK_FRAME_S = 1.5e-3
ABR_SECOND_S = 0.3
"""For each simulated second and hop with ABR cross traffic. A long way back costs less."""
RARE_EVENT_RUN_S = 3.0
"""To within 10%. It varies tenfold either way with the traffic."""

PROCESS_BYTES = 300e6
SAMPLE_BYTES = 100
"""For each sample of one picture: the coder's bands, references and search."""
VIDEO_CELL_BYTES = 400
KEPT_CELL_BYTES = 200
FRAME_BYTES = 1000
RUN_ROW_BYTES = 8000

_QCIF_SAMPLES = 176 * 144 * 3 // 2
_QCIF_BITS_A_SAMPLE = 0.25
_NOISE_BITS_A_SAMPLE = 6
_UNSTATED_LOAD = 0.8
_UNSTATED_DURATION_S = 10


@dataclass(frozen=True)
class _FlowSize:
    frames: int
    picture_samples: int
    seconds: float
    cells: float

    @property
    def samples(self) -> int:
        return self.frames * self.picture_samples


class Cost:
    """A study's CPU time and memory."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._clips: dict[str, codec.Clip] = {}
        self._runs = count_runs(plan)
        self.process_bytes = max(map(self._process_bytes, plan.experiments))
        """The most that one run or encoding holds."""
        self._rows_bytes = self._runs[1] * RUN_ROW_BYTES

    def seconds(self, jobs: int) -> tuple[float, float]:
        """The least and the most time on the clock, once the kernels are compiled."""
        experiments = self._plan.experiments
        codings = (Coding(e, index) for e in experiments for index in range(len(e.video_flows)))
        encodings = list({c.key: self._encoding_seconds(c.flow) for c in codings}.values())
        encoding = sum(encodings) / max(1, min(jobs, len(encodings)))
        run = sum(map(self._run_seconds, experiments)) / len(experiments)
        least, most = (START_AND_REPORT_S + encoding + run * max(1, n / jobs) for n in self._runs)
        return least, most

    def check_memory(self) -> None:
        if (needed := self.process_bytes + self._rows_bytes) > (there := available_bytes()):
            has_video = any(experiment.video for experiment in self._plan.experiments)
            remedy = "shorten the video or scale it with video.size" if has_video else "shorten it"
            if self._plan.study.output.cells or self._plan.study.output.pcap:
                remedy += ", or do without output.cells and output.pcap"
            raise self._plan.draft.error(
                ("video",) if has_video else ("network",),
                f"a run would need about {needed / 1e9:,.1f} GB of memory, and there are "
                f"{there / 1e9:,.1f} GB here; {remedy}",
            )

    def jobs_that_fit(self, jobs: int) -> int:
        room = available_bytes(shared=True) - self._rows_bytes
        return max(1, int(min(room / self.process_bytes, jobs)))

    def _size(self, flow: VideoFlow) -> _FlowSize:
        if (key := flow.video.model_dump_json()) not in self._clips:
            self._clips[key] = codec.read_video(flow.video)
        clip = self._clips[key]
        samples = sum(rows * columns for rows, columns in clip.format.plane_shapes)
        seconds = float(len(clip) / clip.format.fps)
        if rate_bps := getattr(getattr(flow.codec, "control", None), "rate", None):
            bits = rate_bps * seconds
        elif flow.video.source == "synthetic:noise":
            bits = len(clip) * samples * _NOISE_BITS_A_SAMPLE
        else:  # larger pictures are smoother
            bits = len(clip) * samples * _QCIF_BITS_A_SAMPLE * (_QCIF_SAMPLES / samples) ** 0.25
        return _FlowSize(len(clip), samples, seconds, bits / CELL_BITS)

    def _encoding_seconds(self, flow: VideoFlow) -> float:
        settings = flow.codec
        seconds = (
            self._size(flow).samples * ENCODE_SAMPLE_S[getattr(settings, "prediction", "standard")]
        )
        if getattr(getattr(settings, "residual", None), "kind", "uniform") != "uniform":
            seconds *= OTHER_RESIDUAL_PASSES
        passes = MEAN_RATE_PASSES if hasattr(getattr(settings, "control", None), "rate") else 1
        return seconds * (passes + AUTO_LEAK_PASSES * (getattr(settings, "leak", None) == "auto"))

    def _run_seconds(self, experiment: Experiment) -> float:
        network, cells = experiment.network, self._cells(experiment)
        seconds = RUN_S + cells * (
            CELL_S[network.engine] + KEPT_CELL_S * self._plan.study.output.cells
        )
        for flow in experiment.video_flows:
            size = self._size(flow)
            seconds += size.samples * DECODE_SAMPLE_S
            if flow.feedback:  # the clip is coded anew in every run
                seconds += size.frames * FEEDBACK_FRAME_S + self._encoding_seconds(flow)
        greedy = [e for e in network.cross_traffic() if isinstance(e.source, Greedy)]
        abr_hops = {hop for entry in greedy for hop in range(entry.enter, entry.leave + 1)}
        seconds += ABR_SECOND_S * len(abr_hops) * self._simulated_seconds(experiment)
        if network.rare:
            seconds += RARE_EVENT_RUN_S * (0.1 / network.rare.within) ** 2
        return seconds

    def _simulated_seconds(self, experiment: Experiment) -> float:
        network, sizes = experiment.network, map(self._size, experiment.video_flows)
        lengths = [network.warmup / PS_PER_SECOND + size.seconds for size in sizes]
        return max([(network.duration or 0) / PS_PER_SECOND, *lengths]) or _UNSTATED_DURATION_S

    def _cells(self, experiment: Experiment) -> float:
        """How many cells the hops handle in one run."""
        network, sizes = experiment.network, list(map(self._size, experiment.video_flows))
        seconds = self._simulated_seconds(experiment)
        cells = sum(size.cells for size in sizes) * len(network.hops)
        for hop in network.hops:
            for source in hop.traffic:
                if source.kind == "copies" and sizes:
                    each = sizes[0].cells
                elif mean_bps := getattr(source, "mean_bps", None):
                    each = mean_bps(hop.rate_bps) * seconds / CELL_BITS
                else:  # its rate is in a file
                    each = _UNSTATED_LOAD / source.count * hop.rate_bps * seconds / CELL_BITS
                cells += each * source.count * source.hops
        return cells

    def _process_bytes(self, experiment: Experiment) -> float:
        sizes, output = list(map(self._size, experiment.video_flows)), self._plan.study.output
        held = PROCESS_BYTES + SAMPLE_BYTES * max((s.picture_samples for s in sizes), default=0)
        held += sum(size.cells * VIDEO_CELL_BYTES + size.frames * FRAME_BYTES for size in sizes)
        if output.cells or (output.pcap and not sizes):
            held += self._cells(experiment) / len(experiment.network.hops) * KEPT_CELL_BYTES
        return held


def available_bytes(shared: bool = False) -> float:
    """The machine's memory or its container's, and unless ``shared`` one process's own limit."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if not shared:
        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    return min(limit for limit in limits if limit > 0)


def format_seconds(seconds: float) -> str:
    """To one or two digits, which is all that an estimate is good for."""
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.2g}'):,.0f} {unit}"
    return f"{float(f'{seconds:.2g}'):.0f} s"
