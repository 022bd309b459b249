"""Files too bulky to keep for every run: videos, captures, traces and the report's pictures.

A run repeats exactly, so the few that need them are simply made again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

import codec
from analysis.quality import psnr
from analysis.report.pictures import Previews, picture_folder, save_previews
from codec.standard import display_order
from codec.stream import CodedClip
from netsim.files import write_asu_trace, write_evalvid_trace, write_pcap
from scenarios.pipeline.delivery import Delivery
from scenarios.pipeline.previews import recorded_previews
from scenarios.pipeline.rtp import payload_format
from scenarios.pipeline.run import Run, transmit


@dataclass(frozen=True)
class Wanted:
    """What to write of one run."""

    folder: Path
    run: int
    source_name: str | None = None
    """Its source goes into video/ under this name, unless an earlier run had the same."""
    video: bool = False
    pcap: bool = False
    traces: bool = False
    worst_frame: int | None = None
    """Given for the runs whose pictures the report shows."""
    stills: bool = False
    """Also keep that frame at a large size, as source, as coded and as received."""

    def __bool__(self) -> bool:
        return self.video or self.pcap or self.traces or self.worst_frame is not None

    def path(self, subfolder: str, name: str) -> Path:
        (self.folder / subfolder).mkdir(exist_ok=True)
        return self.folder / subfolder / name


def export(task: tuple[Run, Wanted]) -> None:
    run, wanted = task
    outcome, deliveries = transmit(replace(run, keep_cells=not run.encoded))
    run_name = f"run-{wanted.run:04d}"
    for index, delivery in enumerate(deliveries):
        flow = f"-flow-{index}" if index else ""  # by number: a user's name is no file name
        if wanted.source_name:
            source = wanted.path("video", f"{wanted.source_name}{flow}.y4m")
            codec.write_y4m(source, delivery.source())
        if wanted.video:
            codec.write_y4m(wanted.path("video", f"{run_name}{flow}.y4m"), delivery.decoded())
        if wanted.traces:
            _write_traces(wanted.path("traces", run_name + flow), delivery.coded)
    if wanted.pcap:
        flows = {delivery.flow.name: (delivery.cells, delivery.fates) for delivery in deliveries}
        every_cell = cast(Any, outcome.tables.get("cells"))
        formats = {d.flow.name: payload_format(d.coded.setup) for d in deliveries}
        write_pcap(wanted.path("pcap", f"{run_name}.pcap"), flows, every_cell, formats, outcome.abr)
    if wanted.worst_frame is not None:
        _write_pictures(wanted, deliveries[0], wanted.worst_frame, run.previews)


def _write_traces(stem: Path, coded: CodedClip) -> None:
    frame_bytes = np.bincount(coded.frame, coded.payloads.sizes, coded.setup.frames).astype(int)
    fps, types = coded.setup.format.fps, coded.frame_types
    write_evalvid_trace(stem.with_suffix(".evalvid.txt"), frame_bytes, fps, types)
    order = display_order(coded)
    write_asu_trace(stem.with_suffix(".asu.txt"), frame_bytes, fps, psnr(coded.mse), types, order)


def _write_pictures(
    wanted: Wanted, delivery: Delivery, worst_frame: int, recording: Path | None
) -> None:
    setup, sent = delivery.coded.setup, delivery.coded.payloads
    previews = recorded_previews(recording, worst_frame)
    previews = previews or Previews.of(delivery.source(), delivery.decoded(), worst_frame)
    first, leak = previews.window.start, _leak_maps(delivery.coded)
    save_previews(
        picture_folder(wanted.folder, wanted.run),
        previews,
        coded=codec.decode(setup, sent) if wanted.stills else None,
        lost=codec.lost_map(setup, sent, delivery.arrived, first),
        leak=leak and islice(leak, first, None),
    )


def _leak_maps(coded: CodedClip) -> Iterator[NDArray[np.uint8]] | None:
    if getattr(coded.setup.settings, "leak", None) != "adaptive":
        return None
    from codec.inspection import leak_maps  # it loads the subband coder's kernels

    return leak_maps(coded.setup, coded.payloads)
