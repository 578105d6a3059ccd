"""Checks that every SIMD path and machine writes the same archives of a corpus.

It runs ctz here on the fastest path and on the portable one, and then each command given with
--also, such as a ctz under an emulator or over ssh. Data goes through standard input and output.
"""

import argparse
import hashlib
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from corpus_files import corpus_files, read_data

CTZ = [sys.executable, "-m", "ctxtree._ctz"]


def run(command: list[str], *flags: str, data: bytes = b"", simd: str = "") -> bytes:
    environment = os.environ | {"CTXTREE_SIMD": simd}
    return subprocess.check_output([*command, *flags], input=data, env=environment)


def models_of(archive: bytes) -> str:
    return run(CTZ, "--list", data=archive).decode().splitlines()[1].split()[6]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="+", type=Path, help="files or folders")
    parser.add_argument("--levels", default="159", help="one digit for each (default: 159)")
    parser.add_argument("--head", type=int, metavar="BYTES", help="use only the start of each file")
    parser.add_argument("--also", type=shlex.split, action="append", default=[], metavar="COMMAND")
    args = parser.parse_intermixed_args()
    files = corpus_files(args.corpus)
    others = [(CTZ, "portable"), *((command, "") for command in args.also)]
    for command, simd in (CTZ, ""), *others:
        print(run(command, "--version", simd=simd).decode(), end="", flush=True)

    by_model = defaultdict(list)
    for file in files:
        data = read_data(file, args.head)
        for level in args.levels:
            archive = run(CTZ, f"-{level}", data=data)
            for command, simd in others:
                if run(command, f"-{level}", data=data, simd=simd) != archive:
                    sys.exit(f"{file} differs at level {level} with {simd or shlex.join(command)}")
            by_model[models_of(archive)].append((len(data), archive))

    print("\n| Model | Files | MB | SHA-256 of the archives, on every path |\n|---|--:|--:|---|")
    for model, results in sorted(by_model.items()):
        sizes, archives = zip(*results, strict=True)
        digest = hashlib.sha256(b"".join(archives)).hexdigest()[:16]
        print(f"| `{model}` | {len(sizes)} | {sum(sizes) / 1e6:.1f} | `{digest}` |")


if __name__ == "__main__":
    main()
