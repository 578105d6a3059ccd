"""Sizes and speeds on .npy and .safetensors files. Needs pcodec and blosc2."""

import io
import json
import lzma
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common.files import corpus_files, read_data
from common.timing import timed

import ctxtree

Array = np.ndarray[Any, Any]
Codec = tuple[Callable[[Array], bytes], Callable[[bytes], object]]


def pcodec(values: Array) -> bytes:
    from pcodec import ChunkConfig, standalone

    numbers = values.ravel().view("i8" if values.dtype.kind in "mM" else values.dtype)
    return standalone.simple_compress(numbers, ChunkConfig(enable_8_bit=True))


def from_pcodec(archive: bytes) -> object:
    from pcodec import standalone

    return standalone.simple_decompress(archive)


def from_blosc(archive: bytes) -> object:
    import blosc2

    return blosc2.decompress2(archive, nthreads=1)


def blosc(values: Array) -> bytes:
    import blosc2

    settings = {"codec": blosc2.Codec.ZSTD, "filters": [blosc2.Filter.SHUFFLE], "nthreads": 1}
    return blosc2.compress2(values.ravel().view("u1"), typesize=values.itemsize, **settings)


def ours(level: int) -> Codec:
    return (
        lambda values: ctxtree.compress(values, level, threads=1),
        lambda archive: ctxtree.decompress(archive, threads=1),
    )


CODECS: dict[str, Codec] = {
    "level 1": ours(1),
    "level 5": ours(5),
    "pcodec": (pcodec, from_pcodec),
    "Blosc": (blosc, from_blosc),
    "xz": (lambda values: lzma.compress(values.tobytes()), lzma.decompress),
}


def load(file: Path, most: int) -> Array:
    """An array; or the first `most` bytes of weights as one, with bfloat16 as float16."""
    data = read_data(file)
    if data.startswith(b"\x93NUMPY"):
        return np.load(io.BytesIO(data))
    start = 8 + int.from_bytes(data[:8], "little")
    tensors = [it for it in json.loads(data[8:start]).values() if "dtype" in it]
    kind = np.dtype("f4" if statistics.mode(it["dtype"] for it in tensors) == "F32" else "f2")
    return np.frombuffer(data, kind, min(len(data) - start, most) // kind.itemsize, start)


def measure(name: str, pieces: list[Array], repeats: int) -> tuple[int, float, float]:
    compress, decompress = CODECS[name]
    archives, there = timed(lambda: list(map(compress, pieces)), repeats)
    restored, back = timed(lambda: list(map(decompress, archives)), repeats)
    if [bytes(it) for it in restored] != [piece.tobytes() for piece in pieces]:
        raise SystemExit(f"{name} did not restore its input")
    return sum(map(len, archives)), there, back


def main(
    paths: list[Path],
    *,
    codecs: tuple[str, ...] = ("pcodec", "level 1", "level 5", "Blosc"),
    chunk_bytes: int = 0,
    weights_bytes: int = 16_000_000,
    repeats: int = 3,
) -> None:
    """Each cell is kB, and MB/s to compress / decompress. Chunks are cut along the first axis."""
    print(f"| Array | {' | '.join(codecs)} |\n|---|{'--:|' * len(codecs)}")
    ratios = []
    for file in corpus_files(paths):
        values = load(file, weights_bytes)
        count = min(round(values.nbytes / chunk_bytes), len(values)) if chunk_bytes else 1
        pieces, megabytes = np.array_split(values, max(count, 1)), values.nbytes / 1e6
        results = [measure(name, pieces, repeats) for name in codecs]
        row = [(size / 1e3, megabytes / there, megabytes / back) for size, there, back in results]
        cells = (f"{size:,.0f}; {there:.0f} / {back:.0f}" for size, there, back in row)
        print(f"| `{file.name}` | {' | '.join(cells)} |", flush=True)
        ratios.append(np.divide(row, row[0]))
    means = ("{:.2f}; {:.2f} / {:.2f}".format(*it) for it in np.exp(np.log(ratios).mean(0)))
    print(f"| Geometric mean, to {codecs[0]} | {' | '.join(means)} |")


COMMANDS = [main]
