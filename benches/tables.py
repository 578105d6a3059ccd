"""Times tables into Arrow beside Parquet and Vortex, from memory. Needs pyarrow and vortex-data."""

import io
import multiprocessing
import random
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq
from common.files import corpus_files, label, read_data
from common.timing import in_new_process, megabytes, timed, wall_seconds

import ctxtree

Read = Callable[[list[str] | None], pa.Table]


def ours(archive: bytes) -> Read:
    return lambda columns: ctxtree.Corpus(io.BytesIO(archive), threads=1).to_arrow(columns)


def parquet(table: pa.Table) -> tuple[int, Read]:
    pq.write_table(table, sink := pa.BufferOutputStream(), compression="zstd")
    data = sink.getvalue()
    return data.size, lambda columns: pq.read_table(
        pa.BufferReader(data), columns=columns, use_threads=False
    )


def vortex(table: pa.Table, folder: str) -> tuple[int, Read]:
    """It reads only files, so this one is in the system's cache."""
    import vortex

    path = Path(folder, "table.vortex")
    vortex.io.write(table, str(path))
    return (
        path.stat().st_size,
        lambda columns: vortex.open(str(path)).to_arrow(projection=columns).read_all(),
    )


def milliseconds(read: Read, choices: list[list[str] | None], repeats: int) -> float:
    return 1e3 * statistics.mean(timed(lambda c=each: read(c), repeats)[1] for each in choices)


def peers(paths: list[Path], *, pairs: int = 20, repeats: int = 7) -> None:
    """Size, and CPU time for the whole table and for random pairs of columns, on one thread."""
    print("| File | Format | kB | All columns, ms | Two, ms |\n|---|---|--:|--:|--:|")
    ratios: dict[str, list[list[float]]] = {}
    for file in corpus_files(paths):
        text = read_data(file)
        table = (pa.json.read_json if text[:1] == b"{" else pa.csv.read_csv)(io.BytesIO(text))
        archive, draw = ctxtree.compress(text, 1), random.Random(0)
        if not ours(archive)(None).equals(table):
            raise SystemExit(f"{file}: the table is not the one that pyarrow reads")
        twos = [draw.sample(table.column_names, 2) for _ in range(pairs)]
        with tempfile.TemporaryDirectory() as folder:
            formats = {
                "Parquet, zstd": parquet(table),
                "Vortex": vortex(table, folder),
                "ctxtree, level 1": (len(archive), ours(archive)),
            }
            rows = {
                name: [size / 1e3, *(milliseconds(read, c, repeats) for c in ([None], twos))]
                for name, (size, read) in formats.items()
            }
        for name, row in rows.items():
            print(f"| `{label(file)}` | {name} | {row[0]:,.0f} | {row[1]:.1f} | {row[2]:.1f} |")
            shares = [own / other for own, other in zip(row, rows["Parquet, zstd"], strict=True)]
            ratios.setdefault(name, []).append(shares)
    for name, shares in ratios.items():
        means = (f"{statistics.geometric_mean(each):.2f}" for each in zip(*shares, strict=True))
        print(f"| Geometric mean, to Parquet | {name} | {' | '.join(means)} |")


def overview(file: Path, word: str, *, repeats: int = 5) -> None:
    """A CSV file in each format: its size, and one thread's time to read it or find a word."""
    import lzma

    import zstandard

    def parse(data: bytes, columns: list[str] | None = None) -> pa.Table:
        alone, only = pa.csv.ReadOptions(use_threads=False), pa.csv.ConvertOptions()
        only.include_columns = columns or []
        return pa.csv.read_csv(pa.BufferReader(data), alone, convert_options=only)

    def show(name: str, size: int, writing: float, reads: list[Callable], read: Read) -> None:
        times = [f"{1e3 * timed(each, repeats)[1]:,.0f}" if each else "" for each in reads]
        cells = [
            f"{size / 1e6:.1f}",
            f"{writing:.2f}",
            *times,
            f"{milliseconds(read, twos, 2):.0f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    def corpus() -> ctxtree.Corpus:
        return ctxtree.Corpus(io.BytesIO(archive), threads=1)

    text, draw = read_data(file), random.Random(0)
    names = parse(text).column_names
    twos = [draw.sample(names, 2) for _ in range(10)]
    print("| Format | MB | Write, s | Restore, ms | Search, ms | Two columns, ms |")
    archive, writing = timed(lambda: ctxtree.compress(text, 1, threads=1), repeats)
    reads = [lambda: ctxtree.decompress(archive, threads=1), lambda: list(corpus().grep(word))]
    show("ctxtree, level 1", len(archive), writing, reads, ours(archive))
    for name, codec, runs in ("zstd -3", zstandard, repeats), ("xz -6", lzma, 1):
        packed, writing = timed(partial(codec.compress, text), runs)
        unpack = partial(codec.decompress, packed)
        reads = [unpack, lambda unpack=unpack: unpack().count(word.encode())]
        show(name, len(packed), writing, reads, lambda two, unpack=unpack: parse(unpack(), two))
    (size, read), writing = timed(lambda: parquet(parse(text)), repeats)
    show("Parquet, zstd", size, writing, [None, None], read)


def numbered(file: Path, copies: int) -> bytes:
    """An archive with a block for each copy of a table's first rows, numbered in a new column."""
    header, *rows = read_data(file, 7 << 20).splitlines(keepends=True)[:-1]
    with ctxtree.open(sink := io.BytesIO(), "w", level=1) as archive:
        archive.write(b"copy," + header)
        for copy in range(copies):
            archive.write(b"".join(b"%d,%s" % (copy, row) for row in rows))
            archive.sync()
    return sink.getvalue()


def count_rows(archive: bytes, threads: int = 1, **arguments: object) -> int:
    batches = ctxtree.Corpus(io.BytesIO(archive), threads=threads).batches(**arguments)
    return sum(batch.num_rows for batch in batches)


def blocks(file: Path) -> None:
    """On 20 blocks of a comma-separated table: a filter that one can match, and two threads."""
    archive = numbered(file, 20)
    whole = timed(lambda: count_rows(archive), 3)[1]
    filtered = timed(lambda: count_rows(archive, filters=[("copy", "=", 7)]), 3)[1]
    print(f"All: {1e3 * whole:.0f} ms. Filtered: {1e3 * filtered:.0f} ms, {filtered / whole:.3f}")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        alone, threads, processes = wall_seconds(
            lambda: count_rows(archive),
            lambda: count_rows(archive, 2),
            lambda: list(pool.map(count_rows, [archive] * 2)),
        )
    print(f"Gain of two threads: {alone / threads:.2f}. Of processes: {2 * alone / processes:.2f}")


def peak(archive: bytes) -> tuple[float, float]:
    before = megabytes("VmRSS")
    count_rows(archive, 2)
    return before, megabytes()


def memory(file: Path, *, gigabytes: float = 2.0) -> None:
    """The peak memory of `batches` on two threads, over a table that is repeated. Linux only."""
    text = read_data(file)
    copies = round(1e9 * gigabytes / len(text))
    archive = ctxtree.compress(text, 1) + copies * ctxtree.compress(text.partition(b"\n")[2], 1)
    before, most = in_new_process(peak, archive)
    print(f"{(copies + 1) * len(text) / 1e9:.1f} GB: {most - before:.0f} MB more than before")


COMMANDS = [peers, overview, blocks, memory]
