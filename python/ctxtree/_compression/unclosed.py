"""Completes the archives of files that nobody closes.

Finalizers cannot be left to do that. At exit they may never run, and the collector runs them in
any order, so that the file under an archive may be closed before the archive is.
"""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, Protocol


class Writer(Protocol):
    def _on_exit(self) -> None: ...
    def _on_fork(self) -> None: ...


# By the writer's id: a weak reference to it, and its file, which this keeps from the collector.
_open: dict[int, tuple[Callable[[], Writer | None], Any]] = {}


def add(writer: Writer, file: Any) -> None:
    import weakref

    _open[id(writer)] = weakref.ref(writer), file


def discard(writer: Writer) -> None:
    _open.pop(id(writer), None)


def _writers() -> Iterator[Writer]:
    """The newest first, since it may write into an older one."""
    for reference, _ in reversed(list(_open.values())):
        if (writer := reference()) is not None:
            yield writer


@atexit.register
def _complete_all() -> None:
    faults = []
    for writer in _writers():
        try:
            writer._on_exit()
        except Exception as fault:
            faults.append(fault)
    if faults:
        raise faults[0]


def _note_fork() -> None:
    for writer in _writers():
        writer._on_fork()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_note_fork)
