"""Check on each file that no general compressor wins, and that no level loses to a lower one.

Level 1 is held to `zstd -9`, and level 5 to `xz -6` and bzip3, within 1% or 100 bytes. Files are
cut to 8 MB. It lists each breach, and fails if there is one. --cache names a file that keeps sizes
between runs: the peers' for good, and ours while the extension is unchanged.
"""

import hashlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from common.files import corpus_files, label, read_data
from common.report import markdown

import ctxtree
from ctxtree import _native

MOST_BYTES = 8_000_000
SLACK_SHARE, SLACK_BYTES = 0.01, 100
# Each peer's command, and the level that is held to it.
PEERS = {
    "zstd -9": ("zstd -9 --single-thread -c", 1),
    "xz -6": ("xz -6 -T1 -c", 5),
    "bzip3": ("bzip3 -e -b 8 -c", 5),
}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class Sizes:
    """Compressed sizes, each measured once."""

    def __init__(self, cache: Path | None) -> None:
        lines = cache.read_text("utf-8").splitlines() if cache and cache.exists() else []
        self._known = {key: int(size) for key, size in (line.split("\t") for line in lines)}
        self._cache, self._build = cache, digest(Path(_native.__file__).read_bytes())

    def of(self, data: bytes, codec: int | str) -> int:
        """`codec` is a level, or a peer's command."""
        key = f"{digest(data)} {codec}" + (f" {self._build}" if isinstance(codec, int) else "")
        if key not in self._known:
            if isinstance(codec, int):
                archive = ctxtree.compress(data, codec, threads=1)
            else:
                archive = subprocess.check_output(codec.split(), input=data)
            self._known[key] = len(archive)
            if self._cache:
                with self._cache.open("a", encoding="utf-8") as cache:
                    print(key, len(archive), sep="\t", file=cache)
        return self._known[key]


def breaches(ours: dict[int, int], peers: dict[str, int]) -> Iterator[tuple[int, str, int]]:
    """Each level that loses, with the name and the size of what it loses to."""
    pairs = [(PEERS[name][1], name, size) for name, size in peers.items()]
    pairs += [(high, f"level {low}", ours[low]) for low, high in combinations(sorted(ours), 2)]
    for level, name, size in pairs:
        if ours[level] > size + max(SLACK_SHARE * size, SLACK_BYTES):
            yield level, name, size


def rule(
    paths: list[Path], *, levels: tuple[int, ...] = (1, 3, 5, 6, 9), cache: Path | None = None
) -> None:
    peers = {name: command for name, (command, level) in PEERS.items() if level in levels}
    if missing := [name for name in peers if not shutil.which(name.split()[0])]:
        sys.exit(f"not installed: {', '.join(missing)}")
    files, sizes, rows = corpus_files(paths), Sizes(cache), []
    for file in files:
        data = read_data(file, MOST_BYTES)
        ours = {level: sizes.of(data, level) for level in levels}
        theirs = {name: sizes.of(data, command) for name, command in peers.items()}
        print(label(file), len(data), ours, theirs, file=sys.stderr)
        for level, name, size in breaches(ours, theirs):
            figures = f"{ours[level]:,}", name, f"{size:,}", f"{ours[level] / size:.3f}"
            rows.append([label(file), str(level), *figures])
    print(f"The rule holds on {len(files) - len({row[0] for row in rows})} of {len(files)} files.")
    if rows:
        print(markdown(["File", "Level", "Bytes", "Loses to", "Bytes", "Ratio"], rows))
        sys.exit(1)


COMMANDS = [rule]
