"""Race level 1 against zstd and xz in one process, on one thread, and check its targets.

    python benches/quick.py BULK [--corpora FOLDER] [--files]

BULK has a folder for each kind of file: prose, tables, logs, reads, source. Files may be xz files.
Every size is of a whole file. Speeds are by CPU time, over at most the first 16 MiB.
"""

import argparse
import csv
import lzma
import random
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import zstandard
from compare_report import markdown
from timing import timed

import ctxtree

TIMED_BYTES = 16 << 20
OURS = "ctz -1"

Convert = Callable[[bytes], bytes]
CODECS: dict[str, tuple[Convert, Convert]] = {
    OURS: (partial(ctxtree.compress, level=1, threads=1), partial(ctxtree.decompress, threads=1)),
    "zstd -3": (partial(zstandard.compress, level=3), zstandard.decompress),
    "zstd -9": (partial(zstandard.compress, level=9), zstandard.decompress),
    "xz -6": (lzma.compress, lzma.decompress),
}


class Figures(NamedTuple):
    size: float
    compress: float
    decompress: float


#: For each kind and figure: the peer, and the ratio to it that level 1 is to reach.
TARGETS = {
    "prose": (("xz -6", 0.95), ("zstd -3", 0.5), ("xz -6", 2)),
    "tables": (("xz -6", 0.8), ("zstd -9", 1.5), ("xz -6", 1)),
    "logs": (("xz -6", 0.8), ("zstd -9", 1.5), ("xz -6", 1)),
    "reads": (("xz -6", 0.92), ("zstd -9", 2), ("xz -6", 1.5)),
    "source": (("zstd -9", 1), ("zstd -9", 1), ("xz -6", 1)),
}

Race = dict[str, Figures]


def load(path: Path) -> bytes:
    return lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()


def race(data: bytes, repeats: int, xz_size: int | None = None) -> Race:
    """The codecs take turns, so that a busy moment of the machine falls on all of them."""
    sample = data[:TIMED_BYTES]
    archives, best = {}, {name: [0.0, 0.0] for name in CODECS}
    for turn in range(repeats):
        for name, (compress, decompress) in CODECS.items():
            if turn == 0 or name != "xz -6":  # It takes longer than all the rest.
                archives[name], seconds = timed(partial(compress, sample))
                best[name][0] = max(best[name][0], len(sample) / 1e6 / seconds)
            restored, seconds = timed(partial(decompress, archives[name]))
            best[name][1] = max(best[name][1], len(sample) / 1e6 / seconds)
            if restored != sample:
                raise SystemExit(f"{name} did not restore its input")

    def size(name: str) -> int:
        if name == "xz -6" and xz_size:
            return xz_size
        return len(archives[name] if len(sample) == len(data) else CODECS[name][0](data))

    return {name: Figures(size(name), *best[name]) for name in CODECS}


def known_xz_sizes(bulk: Path) -> dict[str, int]:
    """Sizes do not depend on the machine, so a `sizes.tsv` spares minutes of xz."""
    if not (bulk / "sizes.tsv").exists():
        return {}
    with (bulk / "sizes.tsv").open(encoding="utf-8") as table:
        return {row["file"]: int(row["xz-6"]) for row in csv.DictReader(table, delimiter="\t")}


def mean(races: list[Race]) -> Race:
    columns = {name: zip(*(race[name] for race in races), strict=True) for name in CODECS}
    return {name: Figures(*map(geometric_mean, figures)) for name, figures in columns.items()}


def table(races: dict[str, Race]) -> str:
    def row(label: str, race: Race) -> list[str]:
        sizes = [f"{race[name].size / race['xz -6'].size:.3f}" for name in list(CODECS)[:-1]]
        speeds = [f"{each.compress:.0f} / {each.decompress:.0f}" for each in race.values()]
        return [label, *sizes, *speeds]

    sizes = [f"Size: {name}" for name in list(CODECS)[:-1]]
    heading = ["", *sizes, *(f"MB/s: {name}" for name in CODECS)]
    return markdown(heading, [row(*item) for item in races.items()])


def verdicts(kinds: dict[str, Race]) -> str:
    def cell(race: Race, figure: int, peer: str, target: float) -> str:
        ratio = race[OURS][figure] / race[peer][figure]
        is_met = ratio <= target if figure == 0 else ratio >= target
        return f"{ratio:.2f} of {peer} ({target}{'' if is_met else ', MISSED'})"

    rows = [
        [kind, *(cell(race, figure, *target) for figure, target in enumerate(TARGETS[kind]))]
        for kind, race in kinds.items()
        if kind in TARGETS
    ]
    return markdown(["Ratio (target)", "Size", "Compress", "Decompress"], rows)


def worst(ratios: dict[str, float], peer: str) -> str:
    name = max(ratios, key=ratios.__getitem__)
    return f"Largest against {peer}: {name}, {ratios[name]:.3f}"


def plain_inputs() -> dict[str, bytes]:
    size = 8 << 20
    return {
        "zeros": bytes(size),
        "period 4": b"a,b\n" * (size // 4),
        "random": random.Random(1).randbytes(size),
    }


def main() -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("bulk", type=Path)
    parser.add_argument("--corpora", type=Path, help="also compare these sizes with zstd -3")
    parser.add_argument("--files", action="store_true", help="print a row for each file too")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of N (default: 3)")
    options = parser.parse_args()

    xz_sizes, files = known_xz_sizes(options.bulk), {}
    for path in sorted(options.bulk.glob("*/*")):
        name = f"{path.parent.name}/{path.name.removesuffix('.xz')}"
        files[name] = race(load(path), options.repeats, xz_sizes.get(name))
    if not files:
        parser.error(f"{options.bulk} has no folders of files")
    kinds = {
        kind: mean([race for name, race in files.items() if name.startswith(f"{kind}/")])
        for kind in dict.fromkeys(name.split("/")[0] for name in files)
    }
    print("Geometric means. Sizes are against xz -6; speeds are to compress / to decompress.")
    print(table({**files, **kinds} if options.files else kinds), verdicts(kinds), sep="\n\n")
    print("\n" + worst({n: r[OURS].size / r["zstd -9"].size for n, r in files.items()}, "zstd -9"))
    compress, decompress = CODECS[OURS]
    if options.corpora:
        inputs = ((path.name, load(path)) for path in sorted(options.corpora.glob("*/*")))
        ratios = {n: len(compress(data)) / len(CODECS["zstd -3"][0](data)) for n, data in inputs}
        print(worst(ratios, "zstd -3"))
    for name, data in plain_inputs().items():
        archive, forward = timed(partial(compress, data), options.repeats)
        _, back = timed(partial(decompress, archive), options.repeats)
        print(f"{name}: {len(data) / 1e6 / forward:.0f} / {len(data) / 1e6 / back:.0f} MB/s")


if __name__ == "__main__":
    main()
