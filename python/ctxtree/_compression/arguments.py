"""Checks on the arguments that the entry points share."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING

from ctxtree._compression.workers import Workers
from ctxtree._native.frame import MAX_BLOCK_SIZE, default_block_size

if TYPE_CHECKING:
    from concurrent.futures import Executor


def integer(name: str, value: int, least: int = 0, most: int | None = None) -> int:
    try:
        value = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if value < least or (most is not None and value > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return value


def checked_coding(level: int, block_size: int | None) -> tuple[int, int]:
    """The level and the block size, which are all that an archive's bytes depend on."""
    level = integer("level", level, 1, 9)
    if block_size is None:
        return level, default_block_size(level)
    return level, integer("block_size", block_size, 1, MAX_BLOCK_SIZE)


def checked_workers(threads: int, memlimit: int | None, executor: Executor | None) -> Workers:
    if memlimit is not None:
        memlimit = integer("memlimit", memlimit)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    return Workers(integer("threads", threads), memlimit, executor)
