"""The one scheduler: it runs blocks side by side, and delivers their results in order.

It draws *steps* from an iterator, and only while a thread is idle. A `Job` is run, a `Gate` holds
back the steps after it, and any other value is just delivered in its turn. The calling thread
only waits, so it is free to answer Ctrl-C.
"""

import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from ctxtree._compression.options import Options
from ctxtree._compression.pool import ThreadPool
from ctxtree._compression.tasks import Job, Task, on_threads
from ctxtree._native.frame import CtzError
from ctxtree._native.system import available_cores, available_memory, left_by_ulimit

_Value = TypeVar("_Value")

# A block up to this size ends so soon, at any level, that Ctrl-C can wait for it.
QUICK_SIZE = 1 << 16
# Waits are cut into steps, since on Windows a signal does not end them.
_POLL_SECONDS = 0.1
# Suffix sorting cannot be cancelled; a thread still in it after this long ends on its own.
_GRACE_SECONDS = 0.3
# The share of free memory that `threads=0` may fill.
_MEMORY_SHARE = 0.75
# What may queue behind a slow block, for each thread.
_JOBS_PER_THREAD = 2
_STEPS_PER_JOB = 3
# Among many files, a quick block counts as this share of one, so that threads find the next
# waiting while the caller is busy with files.
_QUICK_SHARE = 1 / 8


class Gate:
    """Stands before a step that may block or that depends on those before it.

    That step is drawn once all before it are delivered, or sooner if `is_open` says so.
    """

    def __init__(self, is_open: Callable[[], bool] = lambda: False) -> None:
        self.is_open = is_open


class _Limits(NamedTuple):
    threads: int
    memory: float


class Scheduler(Generic[_Value]):
    """The steps in flight. Leaving a `with` block cancels them.

    An error leaves it whole: a job that failed stays first in line, and runs again if `next` is
    called again. With `has_many_inputs`, even a sole block is worth a thread. With `works_ahead`,
    an idle thread gets its next job before a result is delivered, and works while that is written.
    """

    def __init__(
        self, options: Options, *, has_many_inputs: bool = False, works_ahead: bool = False
    ) -> None:
        self.options, self._works_ahead = options, works_ahead
        # Stays true if a signal's exception ends the wait, which harms nothing.
        self.is_waiting = False
        self.input_delivered = 0
        self._has_many_inputs = has_many_inputs
        self._quick_share = _QUICK_SHARE if has_many_inputs and options.threads != 1 else 1
        self._queue: deque[Task | _Value] = deque()
        self._tasks: deque[Task] = deque()
        self._has_run_out = False
        self._gate: Gate | None = None
        self._fault: Exception | None = None
        self._limits: _Limits | None = None
        self._pool: ThreadPool | None = None
        # Released whenever a task ends; several ends may make one wake-up.
        self._wakeup = threading.Lock()

    def __len__(self) -> int:
        return len(self._queue)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def results(
        self, steps: Iterator[Job | Gate | _Value], *, drain: bool = True
    ) -> Iterator[_Value]:
        return iter(partial(self.next, steps, drain=drain), None)

    def next(self, steps: Iterator[Job | Gate | _Value], *, drain: bool = True) -> _Value | None:
        """The oldest result, or None when the steps have run out and none is in flight.

        Without `drain`, it does not wait for those in flight once the steps have run out.
        """
        self._has_run_out = False
        while True:
            if self.has_result():
                while self._works_ahead and self.data_size() > QUICK_SIZE and self.advance(steps):
                    pass
                if (result := self._deliver()) is not None:
                    return result
            elif self.advance(steps):
                pass
            elif not self._queue or (self._has_run_out and not drain):
                break
            else:
                self._wait()
        if self._fault is not None and not self._queue:
            try:
                raise self._fault
            finally:
                self._fault = None
        return None

    def has_result(self) -> bool:
        queue = self._queue
        return bool(queue) and (not isinstance(queue[0], Task) or queue[0].is_done)

    def advance(self, steps: Iterator[Job | Gate | _Value]) -> bool:
        """Start one more job or draw one more step, if there is room for it."""
        for task in self._tasks:
            if not task.is_started:
                return self._start(task)
        if self._fault is not None or not self._has_room():
            return False
        if self._gate is not None and self._queue and not self._gate.is_open():
            return False
        self._gate = None
        try:
            step = next(steps, None)
        except (CtzError, OSError) as fault:
            # What comes out before a fault must not depend on the number of threads.
            self._fault = fault
            return False
        if isinstance(step, Job):
            self._queue.append(task := Task(step, self._wakeup))
            self._tasks.append(task)
            self._start(task)
        elif isinstance(step, Gate):
            self._gate = step
        elif step is not None:
            self._queue.append(step)
        self._has_run_out = step is None
        return step is not None

    def cancel(self, count: int | None = None) -> None:
        """Abandon the oldest `count` steps, or all."""
        if count is None:
            count, self._gate, self._fault = len(self), None, None
            if self._pool is not None:
                self._pool.shut_down()
                self._pool = None
        if not count:
            return
        dropped = [self._queue.popleft() for _ in range(count)]
        self._list_tasks()
        tasks = [task for task in dropped if isinstance(task, Task)]
        tasks = [task for task in tasks if task.is_running() and not task.is_orphaned()]
        for task in tasks:
            task.cancel()
        deadline = time.monotonic() + _GRACE_SECONDS
        while not all(task.is_done for task in tasks) and time.monotonic() < deadline:
            self._wakeup.acquire(timeout=_POLL_SECONDS)

    def data_size(self) -> int:
        """The original bytes of the blocks in flight."""
        return sum(task.size for task in self._tasks)

    def progress(self) -> list[int | _Value]:
        """The steps in flight, with the input that is done in place of each job. For any thread."""
        return [s.input_done() if isinstance(s, Task) else s for s in self._queue.copy()]

    def _deliver(self) -> _Value | None:
        """The result of the first step, or None if its job is to run again."""
        task = self._queue[0]
        if not isinstance(task, Task):
            self._queue.popleft()
            return task
        error, task.error = task.error, None
        is_excused = isinstance(error, CtzError) and task.if_damaged is not None
        if error is None and task.finish is not None:
            try:
                task.result, task.finish = task.finish(task.result), None
            except CtzError:
                if not (is_excused := task.if_damaged is not None):
                    raise
        if error is None or is_excused:
            self._tasks.popleft()
            self._queue.popleft()
            self.input_delivered += task.input_length
            result: _Value = task.if_damaged if is_excused else task.result
            return result
        self._queue[0] = self._tasks[0] = Task(task.job, self._wakeup)
        if isinstance(error, MemoryError) and self._make_room():
            return None
        try:
            raise error
        finally:
            del error

    def _make_room(self) -> bool:
        """Meet a limit on memory that the probe did not see, by going on with one thread."""
        if self._limits is None or self._limits.threads == 1 or not self._chooses_threads():
            return False
        self._limits, self._quick_share = self._limits._replace(threads=1), 1
        for task in list(self._tasks)[1:]:
            task.cancel()
        for place, step in enumerate(list(self._queue)):
            if isinstance(step, Task) and step.is_started:
                while not (step.is_done or step.is_orphaned()):
                    self._wakeup.acquire(timeout=_POLL_SECONDS)
                if step.error is not None:
                    self._queue[place] = Task(step.job, self._wakeup)
        self._list_tasks()
        return True

    def _list_tasks(self) -> None:
        self._tasks = deque(step for step in self._queue if isinstance(step, Task))

    def _start(self, task: Task) -> bool:
        if len(self._tasks) > 1 and not self._can_start(task):
            return False
        job = task.job
        try:
            self._launch(task)
        except BaseException:
            # Ctrl-C may have left it counted as running, with no thread to run it.
            task.cancel()
            self._queue[self._queue.index(task)], self._pool = Task(job, self._wakeup), None
            self._list_tasks()
            raise
        return True

    def _launch(self, task: Task) -> None:
        threads, executor = self.options.threads, self.options.executor
        is_alone = threads == 1 or (task.job.is_sole and not self._has_many_inputs)
        # A thread that starts while Python exits never runs.
        if sys.is_finalizing() or (executor is None and is_alone and task.job.size <= QUICK_SIZE):
            task.run()
        elif executor is None:
            self._hand_to_pool(task)
        else:
            task.submit(executor)

    def _hand_to_pool(self, task: Task) -> None:
        if self._pool is None or self._pool.process != os.getpid():
            self._pool = ThreadPool()
        wanted = 1 + sum(other.is_running() for other in self._tasks)
        task.hand_to(self._pool, min(wanted, self._find_limits().threads) if wanted > 1 else 1)

    def _can_start(self, task: Task) -> bool:
        busy = sum(self._share(other) for other in self._tasks if other.is_running())
        if task is self._tasks[0] and not busy:
            return True
        memory = task.memory + sum(other.memory for other in self._tasks if other.is_started)
        return busy < self._find_limits().threads and memory <= self._find_limits().memory

    def _has_room(self) -> bool:
        """Whether a thread is idle, and not too much is waiting for its turn."""
        if not self._queue:
            return True
        busy = held = 0.0
        for task in self._tasks:
            if not task.is_started:
                return False
            held += (share := self._share(task))
            busy += 0 if task.is_done else share
        if busy and self._chooses_threads() and not self._has_many_inputs:
            # Callers on many threads, as under Zarr or Dask, share the cores.
            busy = max(busy, len(on_threads))
        threads = self._find_limits().threads
        most = _JOBS_PER_THREAD * threads
        most_steps = _STEPS_PER_JOB * most / self._quick_share
        return busy < threads and held < most and len(self._queue) < most_steps

    def _share(self, task: Task) -> float:
        return self._quick_share if task.size <= QUICK_SIZE else 1

    def _chooses_threads(self) -> bool:
        return self.options.threads == 0 and self.options.executor is None

    def _find_limits(self) -> _Limits:
        """The system is asked only once a block is in flight, so a short call is spared it."""
        if self._limits is None:
            memory = math.inf if self.options.memlimit is None else self.options.memlimit
            probe = available_memory if self._chooses_threads() else left_by_ulimit
            if self.options.executor is None and (free := probe()) is not None:
                memory = min(memory, _MEMORY_SHARE * free)
            self._limits = _Limits(self.options.threads or available_cores(), memory)
        return self._limits

    def _wait(self) -> None:
        """Return when a block may have finished, and before long in any case."""
        if self._tasks[0].is_orphaned():
            self._tasks[0].run()
        else:
            self.is_waiting = True
            self._wakeup.acquire(timeout=_POLL_SECONDS)
            self.is_waiting = False
