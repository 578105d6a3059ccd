"""The work on one block, and the three places where it can run."""

import os
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ctxtree._compression.pool import ThreadPool
from ctxtree._native.block import Cancel
from ctxtree._native.dictionary import Loaded

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future


class Job(NamedTuple):
    """`function` takes the data, the arguments, and then a `Cancel` or nothing."""

    function: Callable[..., Any]
    """Its result has a length, or is a pair whose first has; it is never None."""
    data: Any
    arguments: tuple[Any, ...]
    size: int
    """Of the block's original bytes."""
    memory: int
    is_sole: bool
    if_damaged: Any = None
    """What to deliver in place of a `CtzError`, unless it is None."""
    dictionary: Loaded | None = None
    """A keyword argument of `function`, unless it is None."""
    check: Callable[[Any, Any, Cancel], None] | None = None
    """On local threads, it is given the job and its result, and may raise. It is half the work."""
    finish: Callable[[Any], Any] | None = None
    """Turns the result into what is delivered. It runs in order, on the thread that asks."""
    is_partial: bool = False
    """Until `finish`, the result is not the block's data."""


_FINISHED = Job(bytes, b"", (), 0, 0, False)

on_threads: set["Task"] = set()
"""What is in a thread pool, for any caller in this process."""

if sys.platform != "win32":
    os.register_at_fork(after_in_child=on_threads.clear)


class Task:
    """One attempt at a job. It lets go of the job's input once it has succeeded."""

    def __init__(self, job: Job, wakeup: "threading.Lock") -> None:
        self.job = job
        self.size = job.size
        self.finish, self.if_damaged = job.finish, job.if_damaged
        self.input_length = len(job.data)
        self.memory = job.memory
        self.is_started = self.is_done = False
        self.result: Any = b""
        self.error: BaseException | None = None
        self._wakeup = wakeup
        self._process: int | None = None
        self._flag = Cancel()
        self._check_flag = None if job.check is None else Cancel()
        self._future: Future[bytes | None] | None = None
        self._sends_dictionary = False

    def run(self) -> None:
        """Do the job on this thread."""
        self.is_started = True
        self._settle(self._work)

    def hand_to(self, pool: ThreadPool, threads: int) -> None:
        self.is_started, self._process = True, pool.process
        on_threads.add(self)
        pool.submit(self.run, threads)

    def submit(self, executor: "Executor") -> None:
        job = self.job
        call: tuple[Any, ...] = (job.function, bytes(job.data), *job.arguments)
        if job.dictionary is not None:
            from ctxtree._compression.shipping import DictionaryHandle, run_with

            call = (run_with, DictionaryHandle.of(job.dictionary, self._sends_dictionary), *call)
        self._future = future = executor.submit(*call)
        self.is_started, self._process = True, os.getpid()
        future.add_done_callback(lambda ended: self._settle(ended.result))

    def is_running(self) -> bool:
        return self.is_started and not self.is_done

    def is_orphaned(self) -> bool:
        """Whether its thread is gone: left behind by a fork, or frozen as Python exits."""
        return self.is_running() and (sys.is_finalizing() or self._process != os.getpid())

    def cancel(self) -> None:
        self._flag.set()
        if self._check_flag is not None:
            self._check_flag.set()
        on_threads.discard(self)
        if (future := self._future) is not None:
            future.cancel()

    def input_done(self) -> int:
        share = self._flag.progress
        if self._check_flag is not None:
            share = (share + self._check_flag.progress) / 2
        return self.input_length if self.is_done else int(self.input_length * share)

    def _work(self) -> Any:
        job = self.job
        keywords = {} if job.dictionary is None else {"dictionary": job.dictionary}
        result = job.function(job.data, *job.arguments, self._flag, **keywords)
        if job.check is not None and self._check_flag is not None:
            job.check(job, result, self._check_flag)
        return result

    def _settle(self, work: Callable[[], bytes | None]) -> None:
        try:
            if (result := work()) is None:  # The worker lacks the dictionary.
                self._future, self._sends_dictionary, self.is_started = None, True, False
                self._wake()
                return
            self.result = result
        except BaseException as error:
            self.error = error
        succeeded = self.error is None
        on_threads.discard(self)
        held = self.result[0] if type(self.result) is tuple else self.result
        self.memory, self._future, self.is_done = len(held), None, True
        if succeeded:
            self.job = _FINISHED
        self._wake()

    def _wake(self) -> None:
        try:
            if self._wakeup.locked():
                self._wakeup.release()
        except RuntimeError:  # Another task was quicker.
            pass
