"""Run ctxtree and the installed peers side by side, and check every round trip.

    python benches/compare.py run CORPUS... [--codecs ctz-1,bzip3] [--save RESULTS]
    python benches/compare.py show RESULTS [--plot FILE]
    python benches/compare.py publish           redraw the plots and tables of docs/benchmarks.md
    python benches/compare.py scaling FILE      two threads against two processes
    python benches/compare.py small FILE        1 kB inputs through the API
    python benches/compare.py random            data that cannot shrink

`run` takes the CPU time of each codec's command on one thread, less the time to start. A file's
folder is its kind, and a file that ends in .xz is unpacked first. Needs POSIX.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from compare_codecs import CODECS, DEFAULT_CODECS, available, measure
from compare_report import blocks, file_table, fill, markdown
from compare_results import Comparison, Result, Results, load, save
from corpus_files import corpus_files, label, read_data

HERE = Path(__file__).parent
CTZ = sys.executable, "-m", "ctxtree._ctz"
PLOTS = {"compress": "size-speed.png", "decompress": "size-speed-decompress.png"}


def run(options: argparse.Namespace) -> None:
    names, files = available(options.codecs.split(",")), corpus_files(options.corpus)
    if len(set(map(label, files))) < len(files):
        sys.exit("two files have the same name and kind")
    saved = load(options.save) if options.save and options.save.exists() else {}
    results: Results = {}

    def work(task: tuple[Path, str]) -> Result:
        file, name = task
        return measure(name, file, saved.get((label(file), name)), options.part)

    with ThreadPoolExecutor(options.jobs) as pool:
        # Codecs take turns, so that a noisy spell falls on all of them.
        for result in pool.map(work, product(files, names)):
            results[result.file, result.codec] = result
            if options.save:
                save((saved | results).values(), options.save)
            if result.codec == names[-1]:
                print(result.file, file=sys.stderr)
    report(Comparison(results, CODECS), options.plot)


def show(options: argparse.Namespace) -> None:
    results = {key: each for key, each in load(options.results).items() if options.match in key[0]}
    report(Comparison(results, CODECS), options.plot)


def report(comparison: Comparison, picture: Path | None) -> None:
    print(file_table(comparison), *blocks(comparison).values(), sep="\n\n")
    if picture:
        draw(comparison, "compress", picture)


def draw(comparison: Comparison, direction: str, picture: Path) -> None:
    # Imported late: a child process reports at least its parent's memory as its peak.
    from compare_plot import plot

    plot(comparison, direction, picture)


def publish(options: argparse.Namespace) -> None:
    comparison, page = Comparison(load(options.results), CODECS), options.docs / "benchmarks.md"
    page.write_text(fill(page.read_text(encoding="utf-8"), comparison), encoding="utf-8")
    for direction, name in PLOTS.items():
        draw(comparison, direction, options.docs / name)


def at_once(commands: list[list[str]]) -> float:
    started = time.perf_counter()
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    failures = [process.args for process in processes if process.wait()]
    if failures:
        sys.exit(f"{failures[0]} failed")
    return time.perf_counter() - started


def scaling(options: argparse.Namespace) -> None:
    """Two processes show how much a second core gives on this machine at all."""
    block_size = -(-options.file.stat().st_size // options.blocks)
    rows = []
    for level in options.levels:
        with tempfile.TemporaryDirectory() as scratch:
            archive = os.path.join(scratch, "archive")
            pack = [*CTZ, f"-{level}", f"--block-size={block_size}", str(options.file)]
            at_once([[*pack, "-qo", archive]])
            unpack = [*CTZ, "-d", archive]
            for direction, command in ("compress", pack), ("decompress", unpack):
                one, two = [*command, "-cqT1"], [*command, "-cqT2"]
                rounds = [
                    (at_once([one]), at_once([two]), at_once([one, one]) / 2)
                    for _ in range(options.repeats)
                ]
                alone, threads, processes = map(min, zip(*rounds, strict=True))
                gains = f"{alone / threads:.2f}", f"{alone / processes:.2f}"
                rows.append([str(level), direction, *gains, f"{processes / threads:.0%}"])
    print(markdown(["Level", "Direction", "Two threads", "Two processes", "Share"], rows))


def api_round_trips(pieces: list[bytes], level: int, repeats: int) -> tuple[int, float, float]:
    """The archives' size, and the least seconds to compress and to decompress them all."""
    import ctxtree

    rounds = []
    for _ in range(repeats):
        started = time.perf_counter()
        archives = [ctxtree.compress(piece, level, threads=1) for piece in pieces]
        packed = time.perf_counter()
        restored = [ctxtree.decompress(archive, threads=1) for archive in archives]
        rounds.append((packed - started, time.perf_counter() - packed))
        if restored != pieces:
            sys.exit(f"level {level} did not restore its input")
    packing, unpacking = map(min, zip(*rounds, strict=True))
    return sum(map(len, archives)), packing, unpacking


def small(options: argparse.Namespace) -> None:
    data = read_data(options.file)
    pieces = [data[at : at + 1000] for at in range(0, len(data), max(1000, len(data) // 500))]
    rows = []
    for level in options.levels:
        _, *whole = api_round_trips([data], level, options.repeats)
        _, *parts = api_round_trips(pieces, level, options.repeats)
        for direction, slow, quick in zip(("compress", "decompress"), parts, whole, strict=True):
            in_part, in_whole = 1e9 * slow / sum(map(len, pieces)), 1e9 * quick / len(data)
            figures = f"{in_part:.0f}", f"{in_whole:.0f}", f"{in_part / in_whole:.2f}"
            rows.append([str(level), direction, *figures])
    print(markdown(["Level", "Direction", "1 kB, ns/byte", "Whole, ns/byte", "Ratio"], rows))


def incompressible(options: argparse.Namespace) -> None:
    data = random.Random(0).randbytes(options.megabytes * 10**6)
    rows = []
    for level in options.levels:
        size, *seconds = api_round_trips([data], level, options.repeats)
        speeds = [f"{options.megabytes / taken:.0f}" for taken in seconds]
        rows.append([str(level), str(size - len(data)), *speeds])
    print(markdown(["Level", "Growth, bytes", "Compress MB/s", "Decompress MB/s"], rows))


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    names = ("run", "show", "publish", "scaling", "small", "random")
    sub = {name: commands.add_parser(name) for name in names}
    for name, action in zip(
        names, (run, show, publish, scaling, small, incompressible), strict=True
    ):
        sub[name].set_defaults(action=action)
    for name in "run", "show":
        sub[name].add_argument("--plot", type=Path, help="draw size against speed")
    for name in "scaling", "small", "random":
        sub[name].add_argument("--repeats", type=positive, default=1, help="keep the best of N")
        sub[name].add_argument("--levels", type=int, nargs="+", default=[5])
    sub["run"].add_argument("corpus", type=Path, nargs="+", help="files or folders")
    sub["run"].add_argument("--codecs", default=",".join(DEFAULT_CODECS), help="%(default)s")
    sub["run"].add_argument("--save", type=Path, help="add the results to this table")
    sub["run"].add_argument(
        "--part",
        type=positive,
        metavar="BYTES",
        help="keep the saved sizes of zpaq -m4 and -m5, and time them on this much of each file",
    )
    sub["run"].add_argument("--jobs", type=positive, default=1, help="commands to run at once")
    sub["show"].add_argument("results", type=Path)
    sub["show"].add_argument("--match", default="", help="keep files with this in their name")
    sub["publish"].add_argument("results", type=Path, nargs="?", default=HERE / "held-out.tsv")
    sub["publish"].add_argument("--docs", type=Path, default=HERE.parent / "docs")
    sub["scaling"].add_argument("file", type=Path)
    sub["scaling"].add_argument("--blocks", type=positive, default=8)
    sub["small"].add_argument("file", type=Path)
    sub["random"].add_argument("--megabytes", type=positive, default=100)
    options = parser.parse_args()
    options.action(options)


if __name__ == "__main__":
    main()
