"""Getting tasks done: in this process, or in a few others on this machine."""

import errno
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any, Protocol, TypeVar

from codec.settings import CodecInputError
from netsim.settings import NetworkInputError

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    """Why one task gave no result."""

    message: str
    bad_input: bool = False


def attempt(function: Callable[[Task], Result], task: Task) -> Result | Failure:
    """Do a task so that its failure sinks no other. A full disk sinks them all."""
    try:
        return function(task)
    except (CodecInputError, NetworkInputError) as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        if is_disk_full(error):
            raise
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(
            f"{type(error).__name__}: {error} ({Path(frame.filename).name}:{frame.lineno})"
        )


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Workers(Protocol):
    """Something that does tasks."""

    count: int

    def each(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        """Results as they come. Tasks are drawn only as fast as they can be started."""

    def close(self) -> None:
        """Stop at once, whatever is under way."""


class ThisProcess:
    """One task after another."""

    count = 1

    def each(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        return ((task, attempt(function, task)) for task in tasks)

    def prepare(self, *jobs: Callable[[], object]) -> None:
        pass

    def close(self) -> None:
        pass


class _Process:
    """One child process. It has a pool to itself, so that its crash costs only its own task."""

    def __init__(self) -> None:
        # A fork starts with everything imported, and needs no guard in the user's script.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pool = ProcessPoolExecutor(1, context, initializer=_follow_parent)
        self.pid = self.pool.submit(os.getpid)

    def kill(self) -> None:
        with suppress(BrokenProcessPool, ProcessLookupError):
            os.kill(self.pid.result(), signal.SIGTERM)
        self.pool.shutdown()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=exit_with_parent, daemon=True).start()


class Processes:
    """Several tasks at a time."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._idle = [_Process() for _ in range(count)]
        self._busy: dict[Future[Any], tuple[_Process, Any]] = {}

    def each(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | Failure]]:
        for task in tasks:
            finished = [] if self._idle else self._collect()
            process = self._idle.pop()
            self._busy[process.pool.submit(attempt, function, task)] = process, task
            yield from finished
        while self._busy:
            yield from self._collect()

    def prepare(self, *jobs: Callable[[], object]) -> None:
        """Deal out jobs that only save time later. Nothing waits for them, or minds a failure."""
        for process, job in zip(self._idle, cycle(jobs), strict=False):
            with suppress(BrokenProcessPool):
                process.pool.submit(job)

    def _collect(self) -> list[tuple[Any, Any]]:
        finished = []
        for future in wait(self._busy, return_when=FIRST_COMPLETED).done:
            process, task = self._busy[future]
            try:
                result = future.result()
            except BrokenProcessPool:
                result = Failure("its process died: it crashed or ran out of memory")
                process = _Process()
            del self._busy[future]
            self._idle.append(process)
            finished.append((task, result))
        return finished

    def close(self) -> None:
        for process in [*self._idle, *(process for process, _ in self._busy.values())]:
            process.kill()


def local_workers(jobs: int) -> ThisProcess | Processes:
    return ThisProcess() if jobs == 1 else Processes(jobs)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
