"""Speed and memory of the exact predictors: python benches/predictors.py CORPORA

docs/measurements.md has the figures. Times are CPU time.
"""

import argparse
import json
import subprocess
import sys
import warnings
from pathlib import Path

from timing import timed

import ctxtree
from ctxtree import reference
from ctxtree.experiments import DNA, ENGLISH


def against_reference(name: str, text: str, alphabet: str, depth: int) -> str:
    plain = timed(lambda: reference.prob_ctw_seq(text, alphabet, depth))[1] / len(text)
    fast = timed(lambda: ctxtree.prob_ctw_seq(text, alphabet, depth), 7)[1] / len(text)
    times = f"{1e6 * plain:.1f} | {1e6 * fast:.2f} | {plain / fast:.0f}"
    return f"| {name} | {depth} | {len(text):,} | {times} |"


def peak_megabytes() -> float:
    """Linux only. Unlike `ru_maxrss`, this is not inherited from the parent process."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def fit(genome: Path, depth: int, length: int) -> dict[str, float]:
    model, bases = ctxtree.CTW("acgt", depth), genome.read_text()[:length]
    return {
        "before": peak_megabytes(),
        "update": timed(lambda: model.update(bases))[1],
        "peak": peak_megabytes(),
        "map_tree": timed(lambda: model.map_tree().leaves)[1],
        "top_trees": timed(lambda: [tree.leaves for tree in model.top_trees(5)])[1],
        "leaves": len(model.map_tree().leaves),
    }


def fit_in_new_process(corpora: Path, depth: int, length: int) -> str:
    command = [sys.executable, __file__, str(corpora), "--fit", str(depth), str(length)]
    row = "{update:.2f} | {peak:.0f} | {grown:.0f} | {map_tree:.2f} | {top_trees:.2f} | {leaves}"
    figures = json.loads(subprocess.check_output(command))
    grown = figures["peak"] - figures["before"]
    return f"| {depth} | {length:,} | {row.format(**figures, grown=grown)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds dna/ and text/")
    parser.add_argument("--symbols", type=int, default=200_000, help="for the reference")
    parser.add_argument("--fit", type=int, nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    genome = args.corpora / "dna/E.coli"
    if args.fit:
        print(json.dumps(fit(genome, *args.fit)))
        return

    warnings.simplefilter("ignore")  # The book's punctuation is dropped.
    print("| Data | Depth | Symbols | Reference, µs/symbol | Rust, µs/symbol | Ratio |")
    print("|---|---|---|---|---|---|")
    for name, file, alphabet, depth in (
        ("DNA", "dna/ce.fa", DNA, 10),
        ("English letters", "text/80days_en.txt", ENGLISH, 5),
    ):
        text = ctxtree.read_text(args.corpora / file, alphabet, unknown="drop")
        print(against_reference(name, text[: args.symbols], alphabet, depth), flush=True)

    print("\n| Depth | Bases | `update`, s | Peak MB | Of that, the update |", end="")
    print(" `map_tree()`, s | `top_trees(5)`, s | MAP leaves |\n" + "|---" * 8 + "|")
    length = genome.stat().st_size
    for depth, share in ((10, 10), (10, 1), (50, 10), (50, 1)):
        print(fit_in_new_process(args.corpora, depth, length // share), flush=True)


if __name__ == "__main__":
    main()
