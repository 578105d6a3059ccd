"""The threads of one scheduler. They end as soon as work stops coming, so there is no pool."""

import os
import threading
from _queue import Empty, SimpleQueue
from collections.abc import Callable

# Starting a thread can take longer than a small block does.
_LINGER_SECONDS = 0.02


class Crew:
    def __init__(self) -> None:
        self.process = os.getpid()
        self._work: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._size = 0
        self._lock = threading.Lock()

    def give(self, work: Callable[[], None], wanted_size: int) -> None:
        """Have `work` done in its turn, on one more thread if there are fewer than wanted."""
        with self._lock:
            self._work.put(work)
            if self._size >= wanted_size:
                return
            self._size += 1
        try:
            threading.Thread(target=self._serve, name="ctxtree", daemon=True).start()
        except RuntimeError:  # The process may have no more threads, or is shutting down.
            self._serve(seconds=0)

    def dismiss(self) -> None:
        """Let the threads end without lingering. The crew cannot be used afterwards."""
        for _ in range(self._size):
            self._work.put(None)

    def _serve(self, seconds: float = _LINGER_SECONDS) -> None:
        while (work := self._next(seconds)) is not None:
            work()
            del work

    def _next(self, seconds: float) -> Callable[[], None] | None:
        while True:
            try:
                return self._work.get(timeout=seconds)
            except Empty:
                with self._lock:
                    if self._work.empty():
                        self._size -= 1
                        return None
