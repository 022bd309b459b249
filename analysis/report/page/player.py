"""The data that the page's player needs, within a limit on its size."""

import base64
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from analysis.report.measures import PSNR, RETRANSMITTED, sentence_case
from analysis.report.pictures import SHEETS, picture_folder, read_index
from analysis.report.results import StudyResults

_MOST_BYTES = 11_000_000
_WORDS = {"lost": "Cells lost", "high": "CLP=0", "low": "CLP=1"}
_COLUMNS = {"time_s": 3, "psnr": 2, "psnr_coded": 2, "lost_high": 0, "lost_low": 0}


def data_address(file: Path) -> str:
    """An image as an address that holds it."""
    kind = "jpeg" if file.suffix == ".jpg" else "png"
    return f"data:image/{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"


def player_data(study: StudyResults) -> dict[str, Any] | None:
    """Runs that share a sheet, as they do the source's, refer to one copy of it."""
    sheets: dict[str, int] = {}
    runs: list[dict[str, Any]] = []
    for run in study.pictured:
        index = read_index(study.folder.path, run)
        if index is None or run not in study.frames:
            continue
        folder, grown = picture_folder(study.folder.path, run), dict(sheets)
        entry = asdict(index) | {
            "label": f"{sentence_case(study.describe_run(run))}: {PSNR.phrase(study.run(run))}",
            "sheets": {
                view: grown.setdefault(data_address(folder / name), len(grown))
                for view, name in SHEETS.items()
                if (folder / name).is_file()
            },
        }
        for column, decimals in _COLUMNS.items():
            entry[column] = study.frames[run][column].round(decimals).tolist()
        frames = study.frames[run]
        entry["retransmitted"] = np.nan_to_num(RETRANSMITTED.values(frames)).tolist()
        entry["repair"] = list(frames["repair"]) if "repair" in frames else []
        entry["frozen"] = np.nan_to_num(frames["frozen"]).tolist() if "frozen" in frames else []
        if sum(map(len, grown)) + len(json.dumps([*runs, entry])) > _MOST_BYTES:
            break
        sheets = grown
        runs.append(entry)
    words = {name: study.terms(word) for name, word in _WORDS.items()}
    return {"sheets": list(sheets), "runs": runs, "words": words} if runs else None
