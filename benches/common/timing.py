"""Measures ctxtree and its peers alike. Time is CPU time, and the least of the runs."""

import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

#: `ctz`, which reports the CPU time between Python's start, with its imports, and Python's exit.
TIMED_CTZ = """
import contextlib, sys, time
from ctxtree._ctz import main
with contextlib.suppress(ImportError):
    import ctxtree._ctz.run
started = time.process_time()
status = main()
print("\\nCPU seconds:", time.process_time() - started, file=sys.stderr)
sys.exit(status)
"""
CTZ = shlex.join([sys.executable, "-c", TIMED_CTZ])
# Noise only adds time, and most to short runs: these are repeated.
SHORT_SECONDS = 0.1
SHORT_RUNS = 3


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[Result, float]:
    """A call's result and seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def timed_round_trips(
    compress: Callable[[bytes], bytes],
    decompress: Callable[[bytes], bytes],
    pieces: list[bytes],
    repeats: int = 1,
) -> tuple[int, float, float]:
    """The archives' size, and the seconds each way, with a call for each piece."""
    archives, there = timed(lambda: list(map(compress, pieces)), repeats)
    restored, back = timed(lambda: list(map(decompress, archives)), repeats)
    if restored != pieces:
        sys.exit("a round trip did not restore its input")
    return sum(map(len, archives)), there, back


def wall_seconds(*works: Callable[[], object], repeats: int = 6) -> list[float]:
    """For work on several threads. They take turns, so that noise falls on all alike."""
    least = [math.inf] * len(works)
    for index, work in repeats * list(enumerate(works)):
        start = time.perf_counter()
        work()
        least[index] = min(least[index], time.perf_counter() - start)
    return least


class Cost(NamedTuple):
    seconds: float
    #: What the program took to start and to exit, which `seconds` leaves out.
    start_seconds: float
    #: Never less than that of this process.
    peak_bytes: int
    wall_seconds: float


def timed_command(command: str, folder: Path | None = None, product: str | None = None) -> Cost:
    """The cost of a POSIX shell command, whose `product` is removed between runs.

    In a pipeline, `CTZ` is charged for its imports.
    """
    costs = [_cost(command, folder)]
    while min(costs).seconds < SHORT_SECONDS and len(costs) < SHORT_RUNS:
        if product:
            Path(folder or "", product).unlink()
        costs.append(_cost(command, folder))
    return min(costs)


def _cost(command: str, folder: Path | None) -> Cost:
    status, messages, cost = _execute(command, folder)
    if status:
        sys.exit(f"{command} failed: {messages}")
    if TIMED_CTZ in command and "|" not in command:
        seconds = sum(float(rest.split()[0]) for rest in messages.split("CPU seconds:")[1:])
    else:
        seconds = max(cost.seconds - _seconds_to_start(shlex.split(command)[0]), 0)
    return cost._replace(seconds=seconds, start_seconds=cost.seconds - seconds)


@cache
def _seconds_to_start(program: str) -> float:
    return min(_execute(f"{shlex.quote(program)} --help", None)[2] for _ in range(10)).seconds


def _execute(command: str, folder: Path | None) -> tuple[int, str, Cost]:
    with tempfile.TemporaryFile("w+", errors="replace") as messages:
        started, streams = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": messages}
        process = subprocess.Popen(command, shell=True, cwd=folder, **streams)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        cost = Cost(usage.ru_utime + usage.ru_stime, 0, peak, time.perf_counter() - started)
        messages.seek(0)
        return process.returncode, messages.read(), cost


def megabytes(field: str = "VmHWM", process: int | str = "self") -> float:
    """The peak of a process's memory, or with "VmRSS" what it holds now. Needs Linux."""
    status = Path(f"/proc/{process}/status").read_text(encoding="utf-8")
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def in_new_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """For `megabytes` that earlier work has not raised."""
    import multiprocessing

    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)
