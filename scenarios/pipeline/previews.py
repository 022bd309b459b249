"""Keep the report's small pictures while a run is measured, so that it is not decoded again."""

import pickle
from collections import deque
from pathlib import Path

from analysis.quality import psnr
from analysis.report.pictures import Previews, player_window, shrink
from codec.video.clip import Clip, Frame
from scenarios.pipeline.delivery import Delivery
from scenarios.pipeline.stopwatch import Stopwatch

MOST_RECORDED_RUNS = 12
"""In a larger study it is cheaper to decode again the few runs that the report shows."""


class PreviewRecorder:
    """Sees each pair of frames once, and writes the window around the most damaged to a file."""

    def __init__(self, delivery: Delivery, received: Clip, file: Path, watch: Stopwatch) -> None:
        self._file, self._watch = file, watch
        self._coded_db, self._first = psnr(delivery.coded.mse), delivery.warmup_frames
        self._least = (float("inf"), 0.0)
        self._format, self._length = received.format, len(received)
        self._window = player_window(self._format, self._length, self._first)
        self._recent: deque[tuple[Frame, Frame]] = deque(maxlen=len(self._window))
        self._kept: list[tuple[Frame, Frame]] = []

    def see(self, number: int, source: Frame, received: Frame, mse: float) -> None:
        with self._watch.stage("report"):
            self._add(number, source, received, float(psnr(mse)))

    def _add(self, number: int, source: Frame, received: Frame, received_db: float) -> None:
        self._recent.append((shrink(source), shrink(received)))
        quality = (received_db - self._coded_db[number], received_db)
        if number >= self._first and quality < self._least:
            self._least, self._worst, self._stills = quality, number, (source, received)
            self._window = player_window(self._format, self._length, number)
        if number == self._window[-1]:
            self._kept = list(self._recent)
        if number == self._length - 1:
            previews = Previews(self._format, self._window, self._worst, self._kept, self._stills)
            with self._file.open("wb") as file:
                pickle.dump(previews, file, pickle.HIGHEST_PROTOCOL)  # which copies no array


def recorded_previews(file: Path | None, worst_frame: int) -> Previews | None:
    """Nothing if the run was made earlier or elsewhere, or needed no decoding."""
    previews = pickle.loads(file.read_bytes()) if file and file.is_file() else None
    return previews if previews and previews.worst_frame == worst_frame else None
