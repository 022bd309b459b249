"""Turning the runs that are asked for into tasks, encoding each clip only once."""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import IO, Any

from scenarios.language.plan import Plan, Point
from scenarios.pipeline.auto_leak import encode_for_network
from scenarios.pipeline.encoding import Coding, Encoded
from scenarios.pipeline.rows import record
from scenarios.pipeline.run import Run
from scenarios.pipeline.stopwatch import Stopwatch
from scenarios.results.journal import Journal
from scenarios.results.manifest import Identity
from scenarios.results.text import Row
from scenarios.study.progress import Progress
from scenarios.study.workers import Failure, Workers

ENCODINGS_PER_WORKER = 8
"""Encodings made before the runs that need them, which bounds the work an interruption loses."""


@dataclass(frozen=True)
class Request:
    """One replication of one point."""

    point: Point
    replication: int

    @property
    def name(self) -> str:
        return "-".join(map(str, (*self.point.order, self.replication)))


class Encodings:
    """Coded clips, kept in a temporary file so that memory does not grow with a sweep."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets: dict[str, int] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._offsets

    def __setitem__(self, key: str, encoded: Encoded | Failure) -> None:
        self._offsets[key] = self._file.seek(0, 2)
        pickle.dump(encoded, self._file)
        self._file.flush()

    def __getitem__(self, key: str) -> Encoded | Failure:
        self._file.seek(self._offsets[key])
        return pickle.load(self._file)


def _perform(task: Coding | Run) -> Any:
    return encode_for_network(task) if isinstance(task, Coding) else record(task)


class Dispatcher:
    """Makes the runs that the journal lacks, and remembers how each went."""

    def __init__(
        self,
        plan: Plan,
        identity: Identity,
        journal: Journal,
        workers: Workers,
        encodings: Encodings,
        progress: Progress,
        previews: Path | None = None,
    ) -> None:
        self.outcomes: dict[str, Row | Failure] = {}
        self.watch = Stopwatch()
        self._keep_cells, self._with_drift = plan.study.output.cells, plan.wants_drift_model
        self._vmaf = plan.study.output.vmaf
        self._journal, self._workers, self._progress = journal, workers, progress
        self._identity, self._encodings, self._previews = identity, encodings, previews

    def make(self, requests: Iterable[Request]) -> None:
        new = [request for request in requests if request.name not in self.outcomes]
        for request in new:
            digest = self._identity.of_point(request.point)
            self._journal.register(request.name, digest, request.replication)
        missing = [request for request in new if not self._recall(request.name)]
        for chunk, codings in self._chunks(missing):
            # Runs start as soon as their clips are ready, so no worker waits for the last clip.
            waiting = deque(chunk)
            self._do(chain(codings, self.runs(self._while_encoded(waiting))))
            self._do(self.runs(waiting))

    def rows(self, point: Point, replications: int) -> list[Row]:
        """The results of those of a point's first replications that succeeded."""
        outcomes = (self.outcomes[Request(point, index).name] for index in range(replications))
        return [outcome for outcome in outcomes if not isinstance(outcome, Failure)]

    def encoded_chunks(self, requests: Sequence[Request]) -> Iterator[list[Request]]:
        """The requests, a few at a time, each time with their clips encoded."""
        for chunk, codings in self._chunks(requests):
            self._do(codings)
            yield chunk

    def runs(self, chunk: Iterable[Request]) -> Iterator[Run]:
        """The runs of an encoded chunk. One whose clip could not be encoded has failed."""
        for point, group in groupby(chunk, key=lambda request: request.point):
            results = [self._encodings[coding.key] for coding in self._codings(point)]
            encoded = tuple(result for result in results if isinstance(result, Encoded))
            failure = next((result for result in results if isinstance(result, Failure)), None)
            for request in group:
                if failure:
                    self._note(request.name, failure)
                else:
                    name, replication = request.name, request.replication
                    previews = self._previews and self._previews / name
                    yield Run(
                        name,
                        point.experiment,
                        replication,
                        encoded,
                        self._keep_cells,
                        previews,
                        self._vmaf,
                    )

    def _codings(self, point: Point) -> list[Coding]:
        flows = range(len(point.experiment.video_flows))
        return [Coding(point.experiment, index, self._with_drift) for index in flows]

    def _chunks(self, requests: Sequence[Request]) -> Iterator[tuple[list[Request], list[Coding]]]:
        """The requests, a few at a time, each time with the clips that they still lack."""
        chunk: list[Request] = []
        codings: dict[str, Coding] = {}
        for point, group in groupby(requests, key=lambda request: request.point):
            chunk += group
            codings |= {c.key: c for c in self._codings(point) if c.key not in self._encodings}
            if len(codings) >= ENCODINGS_PER_WORKER * self._workers.count:
                yield chunk, list(codings.values())
                chunk, codings = [], {}
        yield chunk, list(codings.values())

    def _while_encoded(self, waiting: deque[Request]) -> Iterator[Request]:
        while waiting and all(c.key in self._encodings for c in self._codings(waiting[0].point)):
            yield waiting.popleft()

    def _do(self, tasks: Iterable[Coding | Run]) -> None:
        for task, result in self._workers.each(_perform, map(self._announced, tasks)):
            if isinstance(task, Coding):
                self._encodings[task.key] = result
                self.watch.add(result.seconds if isinstance(result, Encoded) else {})
            elif isinstance(result, Failure):
                self._note(task.name, result)
            else:
                self._journal.add(task.name, result)
                self._recall(task.name)

    def _announced(self, task: Coding | Run) -> Coding | Run:
        self._progress.doing("encoding" if isinstance(task, Coding) else "running")
        return task

    def _recall(self, name: str) -> bool:
        if summary := self._journal.summary(name):
            self.watch.add(summary.seconds)
            self._note(name, summary.row)
        return summary is not None

    def _note(self, name: str, outcome: Row | Failure) -> None:
        self.outcomes[name] = outcome
        self._progress.advance()
