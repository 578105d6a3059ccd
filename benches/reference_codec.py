"""Times the extension against the pure-Python codec, for docs/verification.md.

Both run on one core, on the start of each file, and must write the same bytes.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from timing import timed

import ctxtree
from ctxtree import reference


def compare(
    plain: Callable[..., bytes], fast: Callable[..., bytes], argument: bytes, size: int
) -> tuple[bytes, str]:
    expected, fast_time = timed(partial(fast, argument, threads=1), 7)
    found, plain_time = timed(partial(plain, argument), 1)
    if found != expected:
        raise SystemExit("the codecs disagree; does level 5 give this file to another model?")
    rates = f"{size / plain_time / 1e3:.1f} | {size / fast_time / 1e3:,.0f}"
    return found, f"{rates} | {plain_time / fast_time:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--size", type=int, default=100_000, help="the most bytes of a file")
    args = parser.parse_args()
    print("| File | Direction | Reference, kB/s | Rust, kB/s | Ratio |")
    print("|---|---|--:|--:|--:|")
    for path in args.files:
        data = path.read_bytes()[: args.size]
        archive, row = compare(reference.compress, ctxtree.compress, data, len(data))
        print(f"| `{path.name}` | compress | {row} |", flush=True)
        _, row = compare(reference.decompress, ctxtree.decompress, archive, len(data))
        print(f"| `{path.name}` | decompress | {row} |", flush=True)


if __name__ == "__main__":
    main()
