"""Getting tasks done on a Dask cluster that shares no files with this machine."""

import io
import pickle
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, Worker, WorkerPlugin, as_completed, get_worker

from scenarios.errors import ScenarioError, StudyError
from scenarios.language.experiment import files_of
from scenarios.study.workers import Failure, Result, Task, attempt

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 60
TASKS_PER_THREAD = 2

Places = Mapping[str, Path]
"""Where each of the study's inputs lies on one machine."""


def _pack(value: Any, places: Places) -> bytes:
    """Pickle a value with each input's path replaced by a name that all machines share."""
    names = {path: name for name, path in places.items()}

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> str | None:
            return names.get(item) if isinstance(item, Path) else None

    Pickler(packed := io.BytesIO()).dump(value)
    return packed.getvalue()


def _unpack(packed: bytes, places: Places) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Path:
            return places[name]

    return Unpickler(io.BytesIO(packed)).load()


class _InputFiles(WorkerPlugin):
    """Lays the study's inputs on every worker, those that join later included."""

    def __init__(self, places: Places) -> None:
        self.names = list(places)
        self.contents = {
            (Path(name) / file.relative_to(path)).as_posix(): file.read_bytes()
            for name, path in places.items()
            for file in files_of(path)
        }

    def setup(self, worker: Worker) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="atmvideo-", dir=worker.local_directory))
        self.places = {name: self.folder / name for name in self.names}
        while self.contents:
            name, content = self.contents.popitem()
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def teardown(self, worker: Worker) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _work(study: str, packed: bytes) -> bytes:
    files = get_worker().plugins[study]
    assert isinstance(files, _InputFiles)
    result = attempt(*_unpack(packed, files.places))
    if isinstance(result, Failure):
        result = Failure(result.message.replace(f"{files.folder}/", ""), result.bad_input)
    return _pack(result, files.places)


class Cluster:
    """The workers of a Dask scheduler. Dask starts a lost worker's tasks again elsewhere."""

    def __init__(self, address: str, inputs: Iterable[Path]) -> None:
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ScenarioError(
                f"--scheduler {address}: {error}; start 'dask scheduler' and give the address "
                "that it prints"
            ) from None
        self._study = f"atmvideo-{uuid.uuid4()}"
        self._places = {f"{index}/{path.name}": path for index, path in enumerate(inputs)}
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
            self._client.register_plugin(_InputFiles(self._places), name=self._study)
        except Exception as error:
            self._client.close()
            raise StudyError(
                f"--scheduler {address}: {error}; start 'dask worker {address}' on machines that "
                "have this version of atmvideo, which the scheduler needs too"
            ) from None
        self.count = self._threads()

    def _threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def each(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        self.count = self._threads()
        started: dict[Any, Task] = {}
        completed = as_completed(loop=self._client.loop)
        for task in tasks:
            packed = _pack((function, task), self._places)
            future = self._client.submit(_work, self._study, packed, pure=False)
            started[future] = task
            completed.add(future)
            if len(started) >= TASKS_PER_THREAD * self.count:
                future = next(completed)
                yield started.pop(future), self._result(future)
        for future in completed:
            yield started.pop(future), self._result(future)

    def _result(self, future: Any) -> Any:
        try:
            return _unpack(future.result(), self._places)
        except KilledWorker:
            return Failure("every worker that tried it died: it crashed or ran out of memory")
        except Exception as error:
            raise StudyError(
                f"the cluster failed: {error}; mend it and run the same command to resume"
            ) from None

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.unregister_worker_plugin(self._study)
        self._client.close()
