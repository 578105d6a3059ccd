"""Dictionaries against zstd's, on files in which each line is a record.

Both train on up to 4 MB from the start of a file, and compress lines of its second half with one
call each. zstd runs at level 19 with checksums, and with the better of two dictionary sizes.
"""

import math
from functools import partial
from pathlib import Path

from common.files import corpus_files, label, read_data
from common.report import markdown
from common.timing import in_new_process, megabytes, timed, timed_round_trips

import ctxtree

TRAINING_BYTES = 4_000_000
PEER_SIZES = (110_000, 1 << 20)
TIMED_BYTES = 400_000
WHOLE_SIZES = (10_000, 100_000, 1_000_000, 4_000_000)


def halves(file: Path) -> tuple[list[bytes], list[bytes]]:
    """The lines to train on, and those to measure."""
    lines, total = read_data(file).splitlines(keepends=True), 0
    first, second = lines[: len(lines) // 2], lines[len(lines) // 2 :]
    return [line for line in first if (total := total + len(line)) <= TRAINING_BYTES], second


def spread(lines: list[bytes], about: int) -> list[bytes]:
    return lines[:: math.ceil(sum(map(len, lines)) / about)]


def race(compress, decompress, lines: list[bytes]) -> tuple[float, str]:
    """The mean bytes of an archive, and MB/s each way."""
    some = spread(lines, TIMED_BYTES)
    _, *seconds = timed_round_trips(compress, decompress, some, 3)
    speeds = " / ".join(f"{sum(map(len, some)) / 1e6 / each:.1f}" for each in seconds)
    return sum(len(compress(line)) for line in lines) / len(lines), speeds


def race_zstd(samples: list[bytes], size: int, lines: list[bytes]) -> tuple[float, str]:
    import zstandard

    trained = zstandard.train_dictionary(size, samples)
    compressor = zstandard.ZstdCompressor(19, dict_data=trained, write_checksum=True)
    return race(compressor.compress, zstandard.ZstdDecompressor(trained).decompress, lines)


def loaded_megabytes(stored: bytes) -> float:
    before, dictionary = megabytes("VmRSS"), ctxtree.Dictionary(stored)
    dictionary.compress_many([b"a record"] * 50_000, threads=16)
    return megabytes("VmRSS") - before


def records(files: list[Path], *, level: int = 5, measured_bytes: int = 1_000_000) -> None:
    """Mean bytes a record, and MB/s to compress / to decompress."""
    rows = []
    for file in corpus_files(files):
        samples, later = halves(file)
        lines = spread(later, measured_bytes)
        trained, training = timed(partial(ctxtree.train_dictionary, samples, level=level))
        _, loading = timed(partial(ctxtree.Dictionary, stored := trained.to_bytes()), 2)
        theirs, their_speeds = min(race_zstd(samples, size, lines) for size in PEER_SIZES)
        ways = (partial(way, dictionary=trained) for way in (ctxtree.compress, ctxtree.decompress))
        ours, our_speeds = race(*ways, lines)
        sizes = (f"{size:.1f}" for size in (sum(map(len, lines)) / len(lines), theirs, ours))
        costs = len(stored) / 1e3, training, 1e3 * loading, in_new_process(loaded_megabytes, stored)
        rows.append([label(file), *sizes, f"{ours / theirs:.2f}", their_speeds, our_speeds])
        rows[-1] += (f"{cost:.0f}" for cost in costs)
    heading = ["File", "Original", "zstd", "ctxtree", "Ratio", "Speed of zstd", "Speed of ctxtree"]
    print(markdown([*heading, "Dictionary, kB", "Train, s", "Load, ms", "Loaded, MB"], rows))


def whole(files: list[Path], *, level: int = 5) -> None:
    """The archive with a dictionary against that without, by the most bytes of data."""
    rows = []
    for file in corpus_files(files):
        samples, later = halves(file)
        trained, data = ctxtree.train_dictionary(samples, level=level), b"".join(later)
        rows.append([label(file)])
        for part in (data[:size] for size in WHOLE_SIZES):
            ratio = len(ctxtree.compress(part, dictionary=trained)) / len(ctxtree.compress(part))
            rows[-1].append(f"{ratio:.3f}")
    print(markdown(["File", *(f"{size:,}" for size in WHOLE_SIZES)], rows))


COMMANDS = [records, whole]
