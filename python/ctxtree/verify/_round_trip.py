"""Takes a user's own data through Rust and pure Python at each level, and times each step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import ctxtree
from ctxtree import reference
from ctxtree._native.frame import read_header
from ctxtree.verify import Result
from ctxtree.verify._check import Mismatch, describe

LEVELS = range(1, 10)
USUAL_SIZE = 4 << 10
"""Python takes some seconds for this much at the highest level."""
RECORDS_SIZE = 16 << 10
"""The least that reaches the models for records."""
# One run of the extension on a few kilobytes is too short to time.
_LEAST_SECONDS = 0.05


@dataclass(frozen=True)
class Trip(Result):
    """A round trip that came back whole. Speeds are bytes of data a second."""

    level: int
    model: str
    size: int
    compressed: int
    rust_compress_speed: float
    rust_decompress_speed: float
    python_decompress_speed: float


def default_start(data: bytes) -> bytes:
    start = data[:RECORDS_SIZE]
    is_records = read_header(ctxtree.compress(start), 0).model == "records"
    return start if is_records else start[:USUAL_SIZE]


def round_trips(name: str, data: bytes) -> Iterator[Result]:
    python_speeds: dict[bytes, float] = {}
    for level in LEVELS:
        result = Result(name, f"level {level}", False, "")
        try:
            yield _round_trip(result, data, level, python_speeds)
        except Exception as error:  # The other levels still run.
            yield replace(result, detail=describe(error))


def _round_trip(result: Result, data: bytes, level: int, python_speeds: dict[bytes, float]) -> Trip:
    archive, seconds = _timed(partial(ctxtree.compress, data, level, threads=1))
    compress = len(data) / seconds
    decompress = _decoding_speed("Rust", partial(ctxtree.decompress, archive, threads=1), data)
    # Levels often write the same archive, and Python takes seconds to read it.
    if archive not in python_speeds:
        decode = partial(reference.decompress, archive)
        python_speeds[archive] = _decoding_speed("Python", decode, data)
    model = str(read_header(archive, 0).model)
    speeds = compress, decompress, python_speeds[archive]
    detail = "{}, {:,} to {:,} bytes; compress {}, decompress {}, in Python {}".format(
        model, len(data), len(archive), *map(_format_speed, speeds)
    )
    return Trip(
        result.group, result.name, True, detail, level, model, len(data), len(archive), *speeds
    )


def _decoding_speed(side: str, decode: Callable[[], bytes], data: bytes) -> float:
    try:
        decoded, seconds = _timed(decode)
    except ctxtree.CtzError as error:
        raise Mismatch(f"{side} cannot decode the archive: {error}") from None
    if decoded != data:
        raise Mismatch(f"{side} decodes the archive to other bytes")
    return len(data) / seconds


def _timed(call: Callable[[], bytes]) -> tuple[bytes, float]:
    """What `call` returns, and the seconds of its fastest run."""
    runs: list[float] = []
    while True:
        start = perf_counter()
        returned = call()
        runs.append(max(perf_counter() - start, 1e-9))
        if sum(runs) >= _LEAST_SECONDS or len(runs) == 5:
            return returned, min(runs)


def _format_speed(speed: float) -> str:
    value, unit = (speed / 1e6, "MB/s") if speed >= 1e6 else (speed / 1e3, "kB/s")
    return f"{value:,.{1 if value < 10 else 0}f} {unit}"
