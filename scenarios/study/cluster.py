"""Getting tasks done on a Dask cluster that shares no files with this machine."""

import io
import pickle
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, Worker, WorkerPlugin, get_worker

from scenarios.errors import ScenarioError, StudyError
from scenarios.installation import code_digest
from scenarios.language.experiment import files_of
from scenarios.study.workers import Failure, Result, Task, attempt

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
"""How long a cluster may be without workers, at the start or later."""
POLL_SECONDS = 1
TASKS_PER_THREAD = 2

_OTHER_CODE = (
    "has other atmvideo code than this machine, and is refused; "
    "install the same code there and restart the worker, or stop it"
)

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
        self.code = code_digest()
        self.folder = Path(tempfile.mkdtemp(prefix="atmvideo-", dir=worker.local_directory))
        self.places = {name: self.folder / name for name in self.names}
        while self.contents:
            name, content = self.contents.popitem()
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def teardown(self, worker: Worker) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _work(study: str, code: str, packed: bytes) -> bytes:
    files = get_worker().plugins[study]
    assert isinstance(files, _InputFiles)
    if files.code != code:
        raise StudyError(f"the worker {get_worker().address} {_OTHER_CODE}")
    result = attempt(*_unpack(packed, files.places))
    if isinstance(result, Failure):
        result = Failure(result.message.replace(f"{files.folder}/", ""), result.bad_input)
    return _pack(result, files.places)


class Cluster:
    """The workers of a Dask scheduler. Dask starts a lost worker's tasks again elsewhere."""

    def __init__(self, address: str, inputs: Iterable[Path], tell: Callable[[str], None]) -> None:
        self._address, self._tell, self._code = address, tell, code_digest()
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
            if not self._client.nthreads():
                tell(f"The cluster has no workers yet; waiting {WORKER_WAIT_SECONDS} s for one.")
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            self._refuse_other_code()
            self._client.register_plugin(_InputFiles(self._places), name=self._study)
        except StudyError:
            self._client.close()
            raise
        except Exception as error:
            self._client.close()
            raise StudyError(
                f"--scheduler {address}: {error}; start 'dask worker {address}' on machines that "
                "have this version of atmvideo, which the scheduler needs too"
            ) from None
        self.count = self._threads()

    def _refuse_other_code(self) -> None:
        """A worker that cannot give its digest at all has older code, or none."""
        for worker, code in self._client.run(code_digest, on_error="return").items():
            if code != self._code and not isinstance(code, OSError):  # that one has just gone
                raise StudyError(f"--scheduler {self._address}: the worker {worker} {_OTHER_CODE}")

    def _threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def each(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        self.count = self._threads()
        started: dict[Any, Task] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        for task in tasks:
            packed = _pack((function, task), self._places)
            future = self._client.submit(_work, self._study, self._code, packed, pure=False)
            started[future] = task
            future.add_done_callback(done.put)
            if len(started) >= TASKS_PER_THREAD * self.count:
                future = self._next(done)
                yield started.pop(future), self._result(future)
        while started:
            future = self._next(done)
            yield started.pop(future), self._result(future)

    def _next(self, done: SimpleQueue[Any]) -> Any:
        """The next task to end. Dask itself would wait for workers for ever, and in silence."""
        deadline = None
        while True:
            with suppress(Empty):
                return done.get(timeout=POLL_SECONDS)
            try:
                has_workers = bool(self._client.nthreads())
            except Exception as error:
                raise _failed(error) from None
            if has_workers:
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + WORKER_WAIT_SECONDS
                self._tell(
                    f"The cluster has lost all its workers; waiting {WORKER_WAIT_SECONDS} s."
                )
            elif time.monotonic() > deadline:
                raise StudyError(
                    f"--scheduler {self._address}: the cluster has lost all its workers; start "
                    f"'dask worker {self._address}' and run the same command to resume"
                )

    def _result(self, future: Any) -> Any:
        try:
            return _unpack(future.result(), self._places)
        except KilledWorker:
            return Failure("every worker that tried it died: it crashed or ran out of memory")
        except StudyError:
            raise
        except Exception as error:
            if self._client.status == "running":
                with suppress(OSError):
                    self._refuse_other_code()
            raise _failed(error) from None

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.unregister_worker_plugin(self._study)
        self._client.close()


def _failed(error: Exception) -> StudyError:
    return StudyError(f"the cluster failed: {error}; mend it and run the same command to resume")
