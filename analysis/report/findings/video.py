"""Findings on the video itself: its codec, its worst frame, and the further video flows."""

from collections.abc import Iterator

import numpy as np

from analysis.quality import DAMAGE_DB
from analysis.report import measures as m
from analysis.report.results import StudyResults
from analysis.report.saved_scenario import UNKNOWN
from analysis.statistics import estimate_result

_MOST_NAMES = 8
_CODECS = {
    "subband": "the subband coder",
    "h261": "H.261",
    "h263": "H.263",
    "h264": "H.264",
    "mpeg2": "MPEG-2",
    "mpeg4": "MPEG-4",
    "stream": "that of the ready-made stream",
}


def codec_names(study: StudyResults, section: str = "codec") -> list[str]:
    """Each point's codec, or nothing where the folder does not say."""
    kinds = study.folder.setting(f"{section}.kind", "subband")
    return ["" if kind is UNKNOWN else _CODECS.get(kind, str(kind).upper()) for kind in kinds]


def codecs(study: StudyResults) -> Iterator[str]:
    names = np.array(codec_names(study))
    names[np.isnan(m.PSNR.values(study.points))] = ""
    used = [str(name) for name in dict.fromkeys(names) if name]
    if len(used) == 1:
        yield f"The codec is {used[0]}."
    elif used:
        deciding = (
            d for d in study.dimensions if len(set(zip(d.index, names, strict=True))) == len(d)
        )
        by = [d for d in [next(deciding, None)] if d and not d.keys[0].startswith("codec")]
        each = []
        for name in used:
            users = {study.name(int(row), by): None for row in np.flatnonzero(names == name)}
            each.append(f"{name} ({m.listed(list(users))})" if by else name)
        yield f"The codecs are {m.listed(each, _MOST_NAMES)}."


def worst_frame(study: StudyResults) -> Iterator[str]:
    if not study.folder.has(m.WORST_PSNR.column):
        return
    run = study.runs.iloc[int(np.nanargmin(m.WORST_PSNR.values(study.runs)))]
    where = f", in {study.describe_run(run['run'])}" if len(study.runs) > 1 else ""
    sentence = f"The worst frame has {m.WORST_PSNR.phrase(run)}{where}"
    if run.get(m.DAMAGED.column, 0) > 0:
        share = m.ratio(run[m.DAMAGED.column])
        sentence += f"; {share} of that run's frames are over {DAMAGE_DB:g} dB worse than coded"
    yield sentence + "."


def further_flows(study: StudyResults) -> Iterator[str]:
    """A sentence for each video flow but the first, which all the other findings describe."""
    names = list(dict.fromkeys(study.flows["flow"])) if len(study.flows) else []
    for index, name in enumerate(names[1:]):
        runs = study.flows[study.flows["flow"] == name]
        means = runs.groupby("row")[[m.PSNR.column, m.CODED_PSNR.column, m.LOSS.column]].mean()
        best, worst = int(means["psnr"].idxmax()), int(means["psnr"].idxmin())
        samples = {row: list(runs["psnr"][runs["row"] == row]) for row in (best, worst)}
        psnr = {
            row: m.PSNR.with_interval(*estimate_result("psnr", x)) for row, x in samples.items()
        }
        received = f"{psnr[best]} dB"
        if psnr[best] != psnr[worst]:
            received = f"from {psnr[worst]} dB{study.at(worst)} to {received}{study.at(best)}"
        clr = means[m.LOSS.column].max()
        loss = f"loses {'up to ' * (len(means) > 1)}{m.ratio(clr)} of its cells" if clr > 0 else ""
        codec = set(codec_names(study, f"flows.{index}.codec"))
        coded = f"{m.CODED_PSNR.digits(means[m.CODED_PSNR.column][worst])} dB before the network"
        coded += f", with {codec.pop()}" if len(codec) == 1 and "" not in codec else ""
        loss = study.terms(loss or "loses no cell")
        yield f"Flow “{name}” ({coded}) receives {received}, and {loss}."
