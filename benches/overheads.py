"""What threads gain, and what the command, short inputs and odd data cost."""

import shlex
import sys
import tempfile
from functools import partial
from pathlib import Path
from random import Random

from common.files import read_data
from common.report import markdown
from common.timing import CTZ, timed_command, timed_round_trips

import ctxtree

DECOMPRESS = partial(ctxtree.decompress, threads=1)


def scaling(file: Path, *, level: int = 5, blocks: int = 8, repeats: int = 1) -> None:
    """Two threads against two processes, which show what a second core gives at all. Wall time."""
    size, rows = -(-file.stat().st_size // blocks), []
    pack = f"{CTZ} -{level} --block-size={size} {shlex.quote(str(file.resolve()))}"
    with tempfile.TemporaryDirectory() as scratch:
        timed_command(f"{pack} -c > archive", Path(scratch))
        for direction, command in ("compress", pack), ("decompress", f"{CTZ} -d archive"):
            one = f"{command} -cqT1"
            ways = one, f"{command} -cqT2", f"{one} & {one} && wait $!"
            walls = [timed_command(way, Path(scratch)).wall_seconds for way in ways * repeats]
            alone, threads, processes = (min(walls[way::3]) for way in range(3))
            rows.append([direction, f"{alone / threads:.2f}", f"{2 * alone / processes:.2f}"])
    print(markdown(["Gain", "Two threads", "Two processes"], rows))


def small(file: Path, *, level: int = 5, repeats: int = 1) -> None:
    """The time per byte of 1 kB inputs, against that of the whole file."""
    data, compress = read_data(file), partial(ctxtree.compress, level=level, threads=1)
    pieces = [data[at : at + 1000] for at in range(0, len(data), max(1000, len(data) // 500))]
    rows = []
    for name, inputs in ("1 kB", pieces), ("Whole", [data]):
        _, *seconds = timed_round_trips(compress, DECOMPRESS, inputs, repeats)
        rows.append([name, *(f"{1e9 * each / sum(map(len, inputs)):.0f}" for each in seconds)])
    print(markdown(["ns/byte", "Compress", "Decompress"], rows))


def random(*, megabytes: int = 100, level: int = 5, repeats: int = 1) -> None:
    """Data that cannot shrink."""
    data = Random(0).randbytes(megabytes * 10**6)
    compress = partial(ctxtree.compress, level=level, threads=1)
    size, there, back = timed_round_trips(compress, DECOMPRESS, [data], repeats)
    print(
        f"{size - len(data)} bytes more, at {megabytes / there:.0f} / {megabytes / back:.0f} MB/s"
    )


def periods(prose: Path, *, level: int = 1, repeats: int = 3) -> None:
    """Zeros, short periods and random bytes, beside as much prose."""
    text, compress = read_data(prose, 8 << 20), partial(ctxtree.compress, level=level, threads=1)
    units = {"Prose": text, "Zeros": b"\0", "Period 6": b"a,b c\n", "Period 300": text[:300]}
    rows = []
    for name, unit in {**units, "Random": Random(0).randbytes(len(text))}.items():
        data = (unit * -(-len(text) // len(unit)))[: len(text)]
        _, *seconds = timed_round_trips(compress, DECOMPRESS, [data], repeats)
        rows.append([name, *(f"{len(data) / 1e6 / each:.0f}" for each in seconds)])
    print(markdown(["MB/s", "Compress", "Decompress"], rows))


def command(file: Path, *, megabytes: int = 1000, level: int = 1, repeats: int = 1) -> None:
    """`ctz -T1` on copies of a file, and on 1 kB of it. Wall time, with start-up."""
    unit = read_data(file)
    data = (unit * -(-megabytes * 10**6 // len(unit)))[: megabytes * 10**6]
    compress = partial(ctxtree.compress, level=level, threads=1)
    _, *in_process = timed_round_trips(compress, DECOMPRESS, [data], repeats)
    ctz = shlex.quote(str(Path(sys.executable).with_name("ctz")))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def wall(line: str, product: str | None = None, runs: int = repeats) -> float:
            times = []
            for _ in range(runs):
                if product:
                    (folder / product).unlink(missing_ok=True)
                times.append(timed_command(line, folder, product).wall_seconds)
            return min(times)

        (folder / "data").write_bytes(data)
        (folder / "short.ctz").write_bytes(compress(data[:1000]))
        by_files = (
            wall(f"{ctz} -q{level} -T1 data", "data.ctz"),
            wall(f"{ctz} -qd -T1 data.ctz", "data"),
        )
        short = wall(f"{ctz} -dc short.ctz", runs=9)
        python = wall(f"{shlex.quote(sys.executable)} -c pass", runs=9)
    rows = [
        [way, f"{megabytes / own:.0f}", f"{megabytes / files:.0f}", f"{own / files:.2f}"]
        for way, own, files in zip(["Compress", "Decompress"], in_process, by_files, strict=True)
    ]
    print(markdown(["MB/s", "In one process", "File to file", "Share"], rows))
    print(f"ctz -dc on 1 kB: {1e3 * short:.1f} ms, {short / python:.2f} times python -c pass")


COMMANDS = [scaling, small, random, periods, command]
