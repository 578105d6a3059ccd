"""Run ctxtree and the installed peers side by side, and check every round trip.

    python benches/compare.py run CORPUS... [--codecs ctz-1,bzip3] [--in-process] [--json FILE]
    python benches/compare.py show RESULTS.json... [--plot FILE]
    python benches/compare.py scaling FILE      two threads against two processes
    python benches/compare.py small FILE        1 kB inputs through the API
    python benches/compare.py random            data that cannot shrink

Each codec runs as a command on one thread, so its times include starting up; --in-process calls
ctxtree, zstandard and lzma instead. A file's folder is its kind, and a file that ends in .xz is
unpacked first. Needs POSIX.
"""

import argparse
import json
import os
import platform
import random
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

from compare_codecs import CTZ, DEFAULT_CODECS, available, round_trip, round_trip_in_process
from compare_report import Result, kind_table, markdown, per_file_table, plot, summary_table
from corpus_files import corpus_files, read_data


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()


def run(options: argparse.Namespace) -> None:
    names = available(options.codecs.split(","), options.in_process)
    measure = round_trip_in_process if options.in_process else round_trip
    results: list[Result] = []
    for file in corpus_files(options.corpus):
        print(file, file=sys.stderr)
        # Codecs take turns, so that a noisy spell falls on all of them.
        rounds = [
            [measure(name, file, options.clock) for name in names] for _ in range(options.repeats)
        ]
        results += map(Result.best, zip(*rounds, strict=True))
        if options.json:
            method = {"processor": processor(), "clock": options.clock, "repeats": options.repeats}
            saved = {
                **method,
                "in_process": options.in_process,
                "results": [asdict(result) for result in results],
            }
            options.json.write_text(json.dumps(saved, indent=1) + "\n")
    report(results, options)


def show(options: argparse.Namespace) -> None:
    rows = [row for path in options.results for row in json.loads(path.read_text())["results"]]
    latest = {(row["file"], row["codec"]): Result(**row) for row in rows}
    results = [result for result in latest.values() if options.match in result.file]
    report(results or sys.exit(f"no file matches {options.match!r}"), options)


def report(results: list[Result], options: argparse.Namespace) -> None:
    if len({result.file for result in results}) > 1:
        print(per_file_table(results), end="\n\n")
    if len({result.kind for result in results}) > 1:
        print(kind_table(results), end="\n\n")
    print(summary_table(results))
    if options.plot:
        plot(results, options.plot)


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
            pack = [*shlex.split(CTZ), f"-{level}", f"--block-size={block_size}", str(options.file)]
            at_once([[*pack, "-qo", archive]])
            unpack = [*shlex.split(CTZ), "-d", archive]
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


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    names = ("run", "show", "scaling", "small", "random")
    sub = {name: commands.add_parser(name) for name in names}
    for name, action in zip(names, (run, show, scaling, small, incompressible), strict=True):
        sub[name].set_defaults(action=action)
        if name != "show":
            sub[name].add_argument("--repeats", type=int, default=1, help="keep the best of N")
        if name in ("run", "show"):
            sub[name].add_argument("--plot", type=Path, help="draw size against speed")
        else:
            sub[name].add_argument("--levels", type=int, nargs="+", default=[5])
    sub["run"].add_argument("corpus", type=Path, nargs="+", help="files or folders")
    sub["run"].add_argument("--codecs", default=",".join(DEFAULT_CODECS), help="%(default)s")
    sub["run"].add_argument("--in-process", action="store_true", help="call modules, not commands")
    sub["run"].add_argument("--clock", choices=["wall", "cpu"], default="wall")
    sub["run"].add_argument("--json", type=Path, help="save the results, for `show`")
    sub["show"].add_argument("results", type=Path, nargs="+", help="a later file's rows win")
    sub["show"].add_argument("--match", default="", help="keep files with this in their name")
    sub["scaling"].add_argument("file", type=Path)
    sub["scaling"].add_argument("--blocks", type=int, default=8)
    sub["small"].add_argument("file", type=Path)
    sub["random"].add_argument("--megabytes", type=int, default=100)
    options = parser.parse_args()
    options.action(options)


if __name__ == "__main__":
    main()
