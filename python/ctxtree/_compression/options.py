"""The settings of a call, checked once and carried in one value."""

import operator
from typing import TYPE_CHECKING, NamedTuple

from ctxtree._compression.reference import Reference
from ctxtree._native.block import default_block_size
from ctxtree._native.dictionary import Loaded
from ctxtree._native.frame import MAX_BLOCK_SIZE, CtzError

if TYPE_CHECKING:
    from concurrent.futures import Executor
else:  # Either importing it or quoting it in a NamedTuple would slow the start of ctz.
    Executor = object

DEFAULT_LEVEL = 5
DEFAULT_WINDOW, MIN_WINDOW, MAX_WINDOW = 1 << 30, 1 << 20, 1 << 38


class Options(NamedTuple):
    """An archive's bytes depend on the level, the block size, the dictionary, the window and the
    reference alone, unless the memlimit is too low for some of the level's models.
    """

    level: int
    block_size: int
    threads: int
    memlimit: int | None
    executor: Executor | None
    dictionary: Loaded | None
    window: int = 0
    reference: Reference | None = None
    has_default_block_size: bool = False

    def check_memory(self, needed: int, advice: str) -> None:
        if self.memlimit is not None and needed > self.memlimit:
            raise CtzError(
                f"a block needs {needed} bytes of memory ({-(-needed // 2**20)} MiB), "
                f"above the memlimit of {self.memlimit}; {advice}"
            )


def checked_options(
    level: int = DEFAULT_LEVEL,
    *,
    block_size: int | None = None,
    threads: int = 0,
    memlimit: int | None = None,
    executor: Executor | None = None,
    dictionary: Loaded | None = None,
    long: int | None = False,
    reference: object = None,
) -> Options:
    level = integer("level", level, 1, 9)
    is_default = block_size is None
    if block_size is None:
        block_size = default_block_size(level)
    else:
        block_size = integer("block_size", block_size, 1, MAX_BLOCK_SIZE)
    if memlimit is not None:
        memlimit = integer("memlimit", memlimit)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    if executor is not None and type(executor).__name__ == "InterpreterPoolExecutor":
        raise TypeError(
            "ctxtree cannot be loaded in a subinterpreter; leave out the executor, "
            "since its own threads run without the GIL"
        )
    if not (reference is None or isinstance(reference, Reference)):
        reference = Reference(reference)
    threads, window = integer("threads", threads), _window(long)
    return Options(
        level, block_size, threads, memlimit, executor, dictionary, window, reference, is_default
    )


def _window(long: int | None) -> int:
    if long is None or long is False or long is True:
        return DEFAULT_WINDOW if long else 0
    if not MIN_WINDOW <= (window := integer("long", long)) <= MAX_WINDOW:
        raise ValueError(
            f"long must be True, False or a window of 2**20 to 2**38 bytes, not {window}"
        )
    return window


def integer(name: str, value: int, least: int = 0, most: int | None = None) -> int:
    try:
        value = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if value < least or (most is not None and value > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return value
