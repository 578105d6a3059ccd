"""Runs blocks side by side and returns their results in order.

Each block gets a thread that ends with it. No pool outlives a call, so a forked child has
nothing to inherit, and the calling thread only waits, so it is free to answer Ctrl-C.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ctxtree._compression.memory import available_memory
from ctxtree._native.frame import Cancel, CtzError, available_cores

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A block up to this size ends so soon, at any level, that Ctrl-C can wait for it.
_QUICK_SIZE = 1 << 16
# Waits are cut into steps, since on Windows a signal does not end them.
_POLL_SECONDS = 0.1
# Suffix sorting cannot be cancelled; a thread still in it after this long ends on its own.
_GRACE_SECONDS = 0.3
# The share of free memory that `threads=0` may fill.
_MEMORY_SHARE = 0.75


class Job(NamedTuple):
    """The work on one block. `function` takes the arguments, and then a `Cancel` or nothing."""

    function: Callable[..., bytes]
    arguments: tuple[Any, ...]
    input_length: int
    original_size: int
    memory: int
    sole: bool


class Workers(NamedTuple):
    """How many blocks run at once, and where. `report` hears how much input is done."""

    threads: int = 0
    memlimit: int | None = None
    executor: Executor | None = None
    report: Callable[[int], None] | None = None

    def run(self, jobs: Iterator[Job]) -> Generator[bytes, None, None]:
        """Yield each job's result; closing the generator cancels what is left."""
        queue = _Queue(self)
        try:
            while True:
                try:
                    job = next(jobs, None)
                except CtzError:
                    # What comes out before a fault must not depend on the number of threads.
                    yield from queue.drain()
                    raise
                if job is None:
                    break
                yield from queue.drain(until=partial(queue.can_hold, job.memory))
                queue.start(job)
                del job
                yield from queue.drain(until=queue.has_idle_thread)
            yield from queue.drain()
        finally:
            queue.cancel()


class _Queue:
    """The blocks in flight, oldest first."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._tasks: deque[_Task] = deque()
        self._threads = workers.threads
        self._budget: float | None = None
        self._input_done = 0
        # Released whenever a task ends; several ends may make one wake-up.
        self._wakeup = threading.Lock()

    def start(self, job: Job) -> None:
        executor = self._workers.executor
        task = _Task(job, self._wake)
        self._tasks.append(task)
        if executor is not None:
            task.submit(job, executor)
        elif job.original_size <= _QUICK_SIZE and (job.sole or self._threads == 1):
            task.run(job)
        else:
            task.spawn(job)

    def drain(self, until: Callable[[], bool] = lambda: False) -> Iterator[bytes]:
        """Yield finished results, and wait for more while `until` is false."""
        while self._tasks:
            if self._tasks[0].done:
                self._input_done += self._tasks[0].input_length
                yield self._tasks.popleft().result()
            elif until():
                return
            else:
                self._wakeup.acquire(timeout=_POLL_SECONDS)
            if report := self._workers.report:
                report(self._input_done + sum(task.input_done() for task in self._tasks))

    def has_idle_thread(self) -> bool:
        """Finished blocks may queue behind a slow one, but only one for each thread."""
        self._threads = self._threads or available_cores()
        running = sum(not task.done for task in self._tasks)
        return running < self._threads and len(self._tasks) < 2 * self._threads

    def can_hold(self, memory: int) -> bool:
        if self._budget is None:
            threads, memlimit, executor, _ = self._workers
            self._budget = float("inf") if memlimit is None else memlimit
            if threads == 0 and executor is None:
                self._budget = min(self._budget, _MEMORY_SHARE * available_memory())
        return memory + sum(task.memory for task in self._tasks) <= self._budget

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()
        deadline = time.monotonic() + _GRACE_SECONDS
        while not all(task.done for task in self._tasks) and time.monotonic() < deadline:
            self._wakeup.acquire(timeout=_POLL_SECONDS)

    def _wake(self) -> None:
        try:  # noqa: SIM105 (importing contextlib would slow the start of ctz)
            self._wakeup.release()
        except RuntimeError:
            pass


class _Task:
    """A job that has been started. It keeps no reference to the job's input."""

    def __init__(self, job: Job, on_done: Callable[[], None]) -> None:
        self.input_length = job.input_length
        self.memory = job.memory
        self.done = False
        self._on_done = on_done
        self._flag = Cancel()
        self.cancel: Callable[[], object] = self._flag.set
        self._outcome: bytes | BaseException = b""

    def run(self, job: Job) -> None:
        self._settle(lambda: job.function(*job.arguments, self._flag))

    def spawn(self, job: Job) -> None:
        try:
            threading.Thread(target=self.run, args=(job,), name="ctxtree", daemon=True).start()
        except RuntimeError:  # The process may have no more threads, or is shutting down.
            self.run(job)

    def submit(self, job: Job, executor: Executor) -> None:
        future = executor.submit(job.function, *job.arguments)
        self.cancel = future.cancel
        future.add_done_callback(lambda ended: self._settle(ended.result))

    def input_done(self) -> int:
        return self.input_length if self.done else int(self.input_length * self._flag.progress)

    def result(self) -> bytes:
        outcome, self._outcome = self._outcome, b""
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def _settle(self, work: Callable[[], bytes]) -> None:
        try:
            self._outcome = work()
            self.memory = len(self._outcome)
        except BaseException as error:
            self._outcome = error
        self.done = True
        self._on_done()
