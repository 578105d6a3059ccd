"""Far repeats: `--long` and `--patch-from`, against zstd's. All run on one thread."""

import filecmp
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common.files import corpus_files, label, open_data
from common.report import markdown
from common.timing import CTZ, timed_command

HEADING = ["File", "Command", "kB", "Compress, s", "Decompress, s", "Peak MB"]


def long(paths: list[Path], *, repeats: int = 3) -> None:
    """Files that repeat themselves from afar."""
    codecs = [("zstd", "-3 --long=31"), ("ctz", "-1"), ("ctz", "-1 --long"), ("ctz", "-5 --long")]
    _race(corpus_files(paths), codecs, repeats)


def cost(paths: list[Path], *, level: int = 1, repeats: int = 3) -> None:
    """Files that do not, with `--long` and without."""
    _race(corpus_files(paths), [("ctz", f"-{level}"), ("ctz", f"-{level} --long")], repeats)


def patch(old: Path, new: Path, *, repeats: int = 1) -> None:
    """One version of a file, given the one before."""
    levels = [("zstd", 3), ("zstd", 19), ("ctz", 1), ("ctz", 5)]
    _race([new], [(name, f"-{level} --patch-from old") for name, level in levels], repeats, old)


def _race(
    files: list[Path], codecs: list[tuple[str, str]], repeats: int, old: Path | None = None
) -> None:
    rows = []
    for file in files:
        with _unpacked({"data": file, "old": old}) as folder:
            for program, flags in codecs:
                figures = _round_trip(program, flags, folder, repeats)
                rows.append([label(file), f"{program} {flags}", *figures])
    print(markdown(HEADING, rows))


@contextmanager
def _unpacked(files: dict[str, Path | None]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, file in files.items():
            if file is not None:
                with open_data(file) as source, Path(scratch, name).open("wb") as target:
                    shutil.copyfileobj(source, target)
        yield Path(scratch)


def _round_trip(program: str, flags: str, folder: Path, repeats: int) -> list[str]:
    start = f"{CTZ if program == 'ctz' else program} -q -T1 {flags}"
    writing, reading = (
        min(timed_command(f"{start} {rest} > {product}", folder, product) for _ in range(repeats))
        for rest, product in [("-c data", "archive"), ("-dc archive", "back")]
    )
    if not filecmp.cmp(folder / "data", folder / "back", shallow=False):
        sys.exit(f"{program} {flags} did not restore the data")
    size, peak = (folder / "archive").stat().st_size, max(writing.peak_bytes, reading.peak_bytes)
    seconds = f"{writing.seconds:.2f}", f"{reading.seconds:.2f}"
    return [f"{size / 1e3:,.1f}", *seconds, f"{peak / 1e6:.0f}"]


COMMANDS = [long, cost, patch]
