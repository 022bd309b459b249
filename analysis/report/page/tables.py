"""The page's tables, as rows of text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.quality import DAMAGE_DB
from analysis.report import measures as m
from analysis.report.findings.losses import unlike_payload_loss
from analysis.report.findings.models import chosen_leak_columns
from analysis.report.findings.video import codec_names
from analysis.report.measures import Measure
from analysis.report.results import StudyResults
from analysis.report.search import answers, condition_of, searched_name
from analysis.report.terms import Terms

_MOST_ROWS = 200
_ATM = Terms({"atm"})
_TIMING = (m.SHOWN_PSNR, m.FREEZES, m.FROZEN, m.FRAME_DELAY, m.CODING_DELAY, m.RETRANSMITTED)
_OFFERED = Measure("offered", "offered")
_LOST = Measure("lost", "lost")
_DELAYS = (
    Measure("delay_mean_s", "mean delay", "ms", 1e3),
    m.TAIL_DELAY,
    Measure("delay_variation_s", "delay variation", "ms", 1e3),
)


@dataclass(frozen=True)
class PageTable:
    heading: str
    caption: str
    columns: list[str]
    rows: list[list[str]]
    labels: int
    """How many columns, from the left, hold words rather than figures."""


def choose_tables(study: StudyResults) -> dict[str, list[PageTable]]:
    """The tables of each section of the page."""
    return {
        "findings": list(_search(study)),
        "network": list(_network(study)),
        "points": list(point_tables(study)),
    }


def failure_table(failures: pd.DataFrame) -> PageTable:
    words = {"Run": failures["run"], "Error": failures["error"]}
    caption = "These runs are missing from every figure."
    return make_table("Failed runs", caption, "failures", failures, words, [])


def make_table(
    heading: str,
    caption: str,
    file: str,
    source: pd.DataFrame,
    words: Mapping[str, Iterable[object]],
    measures: Sequence[Measure],
    terms: Terms = _ATM,
) -> PageTable:
    """Results that no row has are left out."""
    measures = [measure for measure in measures if np.isfinite(measure.values(source)).any()]
    records = source.head(_MOST_ROWS).to_dict("records")
    rows = [
        [*map(str, labels), *(measure.figure(record) for measure in measures)]
        for record, *labels in zip(records, *words.values(), strict=False)
    ]
    if len(source) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(source):,} rows."
    columns = [*words, *(terms.measure(measure).title for measure in measures)]
    return PageTable(
        terms(heading), f"{caption} From {file}.csv.".strip(), columns, rows, len(words)
    )


def _search(study: StudyResults) -> Iterator[PageTable]:
    if study.search.empty:
        return
    settings, values, notes = zip(*answers(study), strict=True)
    found = f"{study.search['find'].iloc[0].title()} {searched_name(study)}"
    words = {"Setting": settings, found: [value or "none" for value in values], "Note": notes}
    shown = {title: texts for title, texts in words.items() if any(texts)}
    yield make_table(
        "Search", f"Condition: {condition_of(study)}.", "search", study.search, shown, []
    )


def point_tables(study: StudyResults) -> Iterator[PageTable]:
    points = study.points
    order = np.concatenate(study.groups(study.dimensions))
    words = {
        m.sentence_case(d.name): [d.settings[i].removeprefix(f"{d.name} ") for i in d.index[order]]
        for d in study.dimensions
    }
    if len(set(codecs := codec_names(study)) - {""}) > 1 and "Codec" not in words:
        words["Codec"] = [codecs[row].removeprefix("the ") for row in order]
    losses = study.losses
    runs = Measure("replications", "runs")
    if study.folder.has_video:
        measures = [m.RATE, m.CODED_PSNR, m.PSNR, m.MODEL_PSNR, m.SSIM, m.VMAF, m.LOAD, *losses]
        measures += [m.PAYLOAD_LOSS] if unlike_payload_loss(study) else []
    else:
        theory = [m.theory_of(loss) for loss in losses]
        measures = [m.LOAD, m.UTILISATION, *losses, *theory, m.MEAN_DELAY, m.TAIL_DELAY]
    points = points.iloc[order]
    caption = "Means with 95% intervals."
    yield make_table("Results", caption, "points", points, words, [runs, *measures], study.terms)
    if study.folder.has_video:
        chroma = [Measure(f"psnr_{c.lower()}", f"{c} PSNR", "dB", decimals=2) for c in ("Cb", "Cr")]
        damage = [m.WORST_PSNR, m.DAMAGED, m.RECOVERY, *chroma]
        caption = f"A frame is damaged if loss cost it more than {DAMAGE_DB:g} dB."
        yield make_table("Damage", caption, "points", points, words, damage)
    extras = {
        "Freezes, delay and repair": _TIMING,
        "Cell loss by frame type": m.FRAME_TYPE_LOSS,
        "Chosen leaks": [
            Measure(column, column.removeprefix("leak_"), decimals=2)
            for column in chosen_leak_columns(study)
        ],
    }
    for heading, shown in extras.items():
        known = np.any([np.isfinite(each.values(points)) for each in shown], axis=0)
        if known.any():
            labels = {title: np.array(texts)[known].tolist() for title, texts in words.items()}
            yield make_table(heading, "", "points", points[known], labels, shown, study.terms)


def _network(study: StudyResults) -> Iterator[PageTable]:
    caption = f"{m.sentence_case(study.describe_run(study.shown_run))}."
    videos, hops, flows, paths = (
        study.folder.table(name, [study.shown_run])
        for name in ("flows", "hops", "network", "paths")
    )
    if len(videos):
        quality = [m.RATE, m.CODED_PSNR, m.PSNR, m.WORST_PSNR, m.SSIM, *m.loss_measures(videos)]
        quality += [m.VMAF, m.FROZEN, m.FRAME_DELAY, m.RETRANSMITTED]
        yield make_table(
            "Video flows", caption, "flows", videos, {"Flow": videos["flow"]}, quality, study.terms
        )
    if len(hops):
        measures = [Measure("rate_bps", "link rate", "Mbit/s", 1e-6)]
        measures += [Measure(name, name, "cells") for name in ("buffer", "threshold")]
        measures += [Measure("buffer_bytes", "buffer", "kB", 1e-3)]
        measures += [Measure("buffer_s", "buffer", "ms", 1e3)]
        measures += [m.LOAD, m.UTILISATION, Measure("cells_mean", "mean occupancy", "cells")]
        measures += [Measure("cells_max", "peak occupancy", "cells")]
        yield make_table("Hops", caption, "hops", hops, {"Hop": hops["hop"]}, measures, study.terms)
    if len(flows):
        words = {"Hop": flows["hop"], "Flow": flows["flow"], **_priorities(study, flows)}
        bursts = [Measure("burst_mean", "mean burst", "cells")]
        yield make_table(
            "Flows at each hop",
            caption,
            "network",
            flows,
            words,
            _cells(flows, bursts),
            study.terms,
        )
    if len(paths) and len(hops) > 1:
        words = {"Flow": paths["flow"], **_priorities(study, paths)}
        yield make_table(
            "Flows from end to end", caption, "paths", paths, words, _cells(paths, []), study.terms
        )


def _priorities(study: StudyResults, table: pd.DataFrame) -> dict[str, pd.Series]:
    if study.terms("CLP") == "CLP":
        return {"CLP": table["clp"]}
    return {"Priority": table["clp"].map({0: "high", 1: "low"})}


def _cells(table: pd.DataFrame, extras: list[Measure]) -> list[Measure]:
    causes = [
        Measure(column, "lost: " + column.removeprefix("lost_").replace("_", " "))
        for column in map(str, table)
        if column.startswith("lost_") and table[column].any()
    ]
    return [_OFFERED, *(causes or [_LOST]), m.LOSS, *extras, *_DELAYS]
