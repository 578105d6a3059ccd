"""Runs blocks side by side and returns their results in order.

Each block gets a thread that ends with it. There is no pool for a forked child to inherit, and
the calling thread only waits, so it is free to answer Ctrl-C.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ctxtree._native.frame import Cancel, CtzError, available_cores, available_memory

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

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
        queue = Queue(self)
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


class Queue:
    """The blocks in flight, oldest first."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._tasks: deque[_Task] = deque()
        self._threads = workers.threads
        self._budget: float | None = None
        self._input_done = 0
        # Stays true if a signal's exception ends the wait, which harms nothing.
        self.is_waiting = False
        # Released whenever a task ends; several ends may make one wake-up.
        self._wakeup = threading.Lock()

    def __len__(self) -> int:
        return len(self._tasks)

    def start(self, job: Job) -> None:
        executor = self._workers.executor
        task = _Task(job, self._wakeup)
        self._tasks.append(task)
        quick = job.original_size <= _QUICK_SIZE and (job.sole or self._threads == 1)
        # A thread that starts while Python exits never runs.
        if sys.is_finalizing() or (quick and executor is None):
            task.run()
        elif executor is None:
            task.spawn()
        else:
            task.submit(executor)

    def drain(self, until: Callable[[], bool] = lambda: False) -> Iterator[bytes]:
        """Yield finished results, and wait for more while `until` is false."""
        while self._tasks:
            if self.has_result():
                yield self.take()
            elif until():
                return
            else:
                self.wait()
            if report := self._workers.report:
                report(self._input_done + sum(task.input_done() for task in self._tasks))

    def has_result(self) -> bool:
        return bool(self._tasks) and self._tasks[0].done

    def take(self) -> bytes:
        """Remove the oldest block, which is finished."""
        self._input_done += self._tasks[0].input_length
        return self._tasks.popleft().result()

    def wait(self) -> None:
        """Return when a block may have finished, and before long in any case."""
        if self._tasks[0].is_stranded():
            self._tasks[0].run()
        else:
            self.is_waiting = True
            self._wakeup.acquire(timeout=_POLL_SECONDS)
            self.is_waiting = False

    def has_idle_thread(self) -> bool:
        """Finished blocks may queue behind a slow one, but only one for each thread."""
        self._threads = self._threads or available_cores()
        running = sum(not task.done for task in self._tasks)
        return running < self._threads and len(self._tasks) < 2 * self._threads

    def can_hold(self, memory: int) -> bool:
        if not self._tasks:
            return True
        if self._budget is None:
            threads, memlimit, executor, _ = self._workers
            self._budget = float("inf") if memlimit is None else memlimit
            if threads == 0 and executor is None and not sys.is_finalizing():
                free = available_memory()
                if free is not None:
                    self._budget = min(self._budget, _MEMORY_SHARE * free)
        return memory + sum(task.memory for task in self._tasks) <= self._budget

    def cancel(self, count: int | None = None) -> None:
        """Abandon the oldest `count` blocks, or all."""
        tasks = [self._tasks.popleft() for _ in range(len(self) if count is None else count)]
        tasks = [task for task in tasks if not (task.done or task.is_stranded())]
        for task in tasks:
            task.cancel()
        deadline = time.monotonic() + _GRACE_SECONDS
        while not all(task.done for task in tasks) and time.monotonic() < deadline:
            self._wakeup.acquire(timeout=_POLL_SECONDS)


class _Task:
    """A job that has been started. It lets go of the job's input when it ends."""

    def __init__(self, job: Job, wakeup: threading.Lock) -> None:
        self.input_length = job.input_length
        self.memory = job.memory
        self.done = False
        self._work: partial[bytes] | None = partial(job.function, *job.arguments)
        self._wakeup = wakeup
        self._process = os.getpid()
        self._flag = Cancel()
        self._future: Future[bytes] | None = None
        self._outcome: bytes | BaseException = b""

    def run(self) -> None:
        if self._work is not None:
            self._settle(partial(self._work, self._flag))

    def spawn(self) -> None:
        try:
            threading.Thread(target=self.run, name="ctxtree", daemon=True).start()
        except RuntimeError:  # The process may have no more threads, or is shutting down.
            self.run()

    def submit(self, executor: Executor) -> None:
        assert self._work is not None
        self._future = executor.submit(self._work.func, *self._work.args)
        self._future.add_done_callback(lambda ended: self._settle(ended.result))

    def is_stranded(self) -> bool:
        """Whether its thread is gone: left behind by a fork, or frozen as Python exits."""
        return not self.done and (sys.is_finalizing() or self._process != os.getpid())

    def cancel(self) -> None:
        self._flag.set()
        if (future := self._future) is not None:
            future.cancel()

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
        self._work = self._future = None
        try:  # noqa: SIM105 (importing contextlib would slow the start of ctz)
            self._wakeup.release()
        except RuntimeError:
            pass
