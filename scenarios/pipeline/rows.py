"""What one run adds to each table."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.quality import Quality, psnr, summarise
from codec import ENHANCEMENT
from netsim import Outcome
from netsim.adaptation.sender import frame_time_ps
from netsim.flows import NEVER, Fate
from netsim.units import CELL_BITS
from scenarios.pipeline.delivery import Delivery
from scenarios.pipeline.rates import rate_columns
from scenarios.pipeline.run import Run, assess, assess_as_seen, transmit, with_vmaf
from scenarios.pipeline.stopwatch import Stopwatch
from scenarios.results.journal import Summary, pack_run
from scenarios.results.text import Table


def record(run: Run) -> bytes:
    """Make a run, and pack its rows for the journal."""
    watch = Stopwatch()
    with watch.stage("network"):
        outcome, deliveries = transmit(run, watch)
    qualities = [assess(delivery, watch, run.previews) for delivery in deliveries]
    if run.vmaf:
        qualities = [with_vmaf(d, q, watch) for d, q in zip(deliveries, qualities, strict=True)]
    tables: dict[str, Table] = {name: rows for name, rows in outcome.tables.items() if len(rows)}
    if run.keep_cells:
        tables["cells"] = _with_empty_arrivals(outcome.tables["cells"])
    if not deliveries:
        return pack_run(Summary(dict(outcome.totals), watch.seconds), tables)
    with watch.stage("measure"):
        flows = list(map(_flow_row, deliveries, qualities))
        tables["frames"] = _stacked(list(map(_frame_columns, deliveries, qualities)))
        greedy_rates: Any = [tables["rates"]] if "rates" in tables else []
        if greedy_rates or any(d.reactions for d in deliveries) or _has_varying_link(run):
            tables["rates"] = _stacked([*map(rate_columns, deliveries), *greedy_rates])
    if len(flows) > 1:
        tables["flows"] = [
            {"flow": d.flow.name} | r for d, r in zip(deliveries, flows, strict=True)
        ]
    busiest_hop = {name: outcome.totals[name] for name in ("load", "utilisation")}
    row = flows[0] | busiest_hop | {"event_cells": _event_cells(outcome, deliveries[0])}
    return pack_run(Summary(row | outcome.rare, watch.seconds), tables)


def _event_cells(outcome: Outcome, delivery: Delivery) -> float:
    paths: Any = outcome.tables["paths"]
    return max((r["event_cells"] for r in paths if r["flow"] == delivery.flow.name), default=1.0)


def _has_varying_link(run: Run) -> bool:
    return any(hop.varies for hop in run.experiment.network.hops)


def _stacked(tables: list[dict[str, Any]]) -> Table:
    """Tables of columns, one under another. They need not all have the same columns."""
    if len(tables) == 1:
        return tables[0]
    return [
        dict(zip(columns, row, strict=True))
        for columns in tables
        for row in zip(*columns.values(), strict=True)
    ]


def _with_empty_arrivals(cells: Any) -> Table:
    arrived_ps = cells["arrived_ps"]
    return {**cells, "arrived_ps": np.where(arrived_ps == NEVER, None, arrived_ps.astype(object))}


def _ratio(lost: NDArray[np.bool_]) -> float | None:
    return float(lost.mean()) if len(lost) else None


def _flow_row(delivery: Delivery, quality: Quality) -> dict[str, Any]:
    """The figures of the frames after the warm-up."""
    coded, cells, first = delivery.coded, delivery.cells, delivery.warmup_frames
    fps, frames = coded.setup.format.fps, coded.setup.frames - first
    counted_payloads = delivery.payload_frames >= first
    counted = counted_payloads[cells.message]
    fate, high = delivery.fates.fate[counted], cells.clp[counted] == 0
    lost = fate != Fate.DELIVERED
    kilocells_per_second = float(len(fate) * fps / frames) / 1000
    mean_bytes = int(cells.wire_bytes[counted].sum()) / max(len(fate), 1)
    mean_payload_bytes = max(mean_bytes - cells.transport.header_bytes, 0)
    row = {
        "frames": frames,
        "wire_kbps": 8 * mean_bytes * kilocells_per_second,
        "payload_kbps": 8 * mean_payload_bytes * kilocells_per_second,
        "cells_sent": len(fate),
        "cells_high": int(high.sum()),
        "cells_low": int((~high).sum()),
        "cells_lost": int(lost.sum()),
        "cells_late": int((fate == Fate.LATE).sum()),
        "clr": _ratio(lost),
        "clr_high": _ratio(lost[high]),
        "clr_low": _ratio(lost[~high]),
        "payloads": int(counted_payloads.sum()),
        "payload_loss": _ratio(~delivery.received.arrived[counted_payloads]),
    }
    if delivery.reactions:
        row["retransmitted"] = int(delivery.reactions.call.resent[counted].sum())
    if len(rm_sent_ps := delivery.rm_times_ps[0]):
        rm_cells = int((rm_sent_ps >= frame_time_ps(first, fps)).sum())
        wire_kbps = CELL_BITS * float((len(fate) + rm_cells) * fps / frames) / 1000
        row |= {"wire_kbps": wire_kbps, "rm_cells": rm_cells}
    if coded.frame_types:
        types = np.array(list(coded.frame_types.lower()))[cells.frame[counted]]
        row |= {f"clr_{type_}": _ratio(lost[types == type_]) for type_ in "ipb" if type_ in types}
    row |= summarise(quality.of(slice(first, None)), coded.mse[first:], fps)
    seen = assess_as_seen(delivery, quality).of(slice(first, None))
    row |= {"psnr_shown": float(psnr(seen.mse.mean())), "ssim_shown": float(seen.ssim.mean())}
    row |= delivery.playback.summary(first)
    if drift := delivery.encoded.drift:
        drift = replace(drift, **{name: rows[first:] for name, rows in vars(drift).items()})
        row["psnr_model"] = drift.psnr(delivery.payload_loss(ENHANCEMENT), counted=True)
    return row | coded.chosen_from(first)


def _frame_columns(delivery: Delivery, quality: Quality) -> dict[str, Any]:
    coded, cells = delivery.coded, delivery.cells
    frames = np.arange(coded.setup.frames)
    lost, high = delivery.fates.fate != Fate.DELIVERED, cells.clp == 0
    order = delivery.screen_frames
    shown = order[cells.frame.clip(max=frames[-1])]

    def per_frame(counted: NDArray[np.bool_]) -> NDArray[np.intp]:
        return np.bincount(shown[counted], minlength=len(frames))

    columns = {
        "flow": [delivery.flow.name] * len(frames),
        "frame": frames,
        "time_s": frames / float(coded.setup.format.fps),
        "cells_high": per_frame(high),
        "cells_low": per_frame(~high),
        "lost_high": per_frame(lost & high),
        "lost_low": per_frame(lost & ~high),
        "psnr_coded": psnr(coded.mse),
        "psnr": psnr(quality.mse),
        "ssim": quality.ssim,
        "delay_s": delivery.playback.delay_s,
        "frozen": delivery.playback.frozen.astype(int),
    }
    if quality.vmaf is not None:
        columns["vmaf"] = quality.vmaf
    if (sizes := cells.size_bytes) is not None:
        for name, own in (("bytes_high", high), ("bytes_low", ~high)):
            columns[name] = np.bincount(shown[own], sizes[own], len(frames)).astype(np.int64)
    if drift := delivery.encoded.drift:
        columns["psnr_model"] = drift.frame_psnr(delivery.payload_loss(ENHANCEMENT))
    if coded.frame_types:
        columns["type"] = [coded.frame_types[period] for period in order.argsort()]
    if reactions := delivery.reactions:
        columns |= {"retransmitted": per_frame(reactions.call.resent), "repair": reactions.repair}
        if reactions.target_bps is not None:
            columns["target_kbps"] = reactions.target_bps / 1000
    return columns
