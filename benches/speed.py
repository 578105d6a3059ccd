"""One level beside `zstd -3` and a release, on one thread: in memory, and as whole commands."""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from common.files import corpus_files, label, read_data
from common.report import kind_name, markdown, rounded
from common.timing import timed_command

#: For each path that it reads, it prints the archive's size and the CPU seconds each way.
WORKER = """
import json, sys
sys.path.insert(0, sys.argv[2])
from common.timing import timed_round_trips
if sys.argv[1] == "zstd":
    import zstandard
    compress = zstandard.ZstdCompressor(3, write_checksum=True).compress
    decompress = zstandard.ZstdDecompressor().decompress
else:
    import ctxtree
    compress = lambda data: ctxtree.compress(data, int(sys.argv[1]), threads=1)
    decompress = lambda archive: ctxtree.decompress(archive, threads=1)
for path in sys.stdin:
    figures = timed_round_trips(compress, decompress, [open(path[:-1], "rb").read()])
    print(json.dumps(figures), flush=True)
"""


class Run(NamedTuple):
    size: float
    compress: float
    decompress: float


class Runner:
    """A codec in a process of its own, which stays warm between files."""

    def __init__(self, python: Path | None, level: int) -> None:
        """Without a Python, it is zstd."""
        self.command = (
            f"{shlex.quote(str(python.with_name('ctz')))} -T1 -{level}"
            if python
            else "zstd --single-thread -3"
        )
        codec = str(level) if python else "zstd"
        arguments = [python or sys.executable, "-c", WORKER, codec, Path(__file__).parent]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(arguments, **pipes)

    def in_memory(self, file: Path) -> Run:
        print(file, file=self.process.stdin, flush=True)
        return Run(*json.loads(self.process.stdout.readline() or sys.exit("a codec failed")))

    def as_command(self, file: Path) -> Run:
        steps = {"archive": f"-c {file.name}", "restored": "-d -c archive"}
        costs = [
            timed_command(f"{self.command} {steps[out]} > {out}", file.parent) for out in steps
        ]
        size = file.with_name("archive").stat().st_size
        return Run(size, *(cost.seconds + cost.start_seconds for cost in costs))


def race(
    corpus: list[Path], *, level: int = 1, release: Path | None = None, repeats: int = 5
) -> None:
    """--release  a Python that has another version of ctxtree"""
    pythons = {f"ctz -{level}": Path(sys.executable), **({"release": release} if release else {})}
    runners = {name: Runner(python, level) for name, python in pythons.items()}
    runners["zstd -3"] = Runner(None, level)
    ways = {"in memory": Runner.in_memory}
    if shutil.which("zstd"):
        ways["command"] = Runner.as_command
    speeds = defaultdict(list)
    for file in corpus_files(corpus):
        with tempfile.TemporaryDirectory() as scratch:
            size = (plain := Path(scratch, "data")).write_bytes(read_data(file))
            for way, measure in ways.items():
                # The codecs take turns, so that a noisy spell falls on all of them.
                rounds = [[measure(r, plain) for r in runners.values()] for _ in range(repeats)]
                for name, runs in zip(runners, zip(*rounds, strict=True), strict=True):
                    best = Run(*map(min, zip(*runs, strict=True)))
                    run = Run(8 * best.size / size, *(size / 1e6 / time for time in best[1:]))
                    speeds[name, way, label(file).partition("/")[0]].append(run)
    kinds = sorted({kind for *_, kind in speeds})
    means = {
        key: Run(*map(geometric_mean, zip(*runs, strict=True))) for key, runs in speeds.items()
    }
    rows = [
        [f"{name}, bits per byte", *(f"{means[name, 'in memory', k].size:.3f}" for k in kinds)]
        for name in runners
    ]
    for way in ways:
        for name in runners:
            cells = (" / ".join(map(rounded, means[name, way, kind][1:])) for kind in kinds)
            rows.append([f"{name}, {way}", *cells])
    print(markdown(["MB/s", *map(kind_name, kinds)], rows))


COMMANDS = [race]
