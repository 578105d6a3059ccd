"""Dictionaries against zstd's, on files in which each line is a record.

Both train on up to 4 MB from the start of a file, and compress lines of its second half with one
call each. zstd runs at level 19 with checksums, and with the better of two dictionary sizes.
"""

import argparse
import lzma
import math
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

import zstandard
from timing import timed

import ctxtree

FILES = ["gsm8k.jsonl", "scitldr.jsonl", "postgres.log", "nginx-metrics.jsonl", "census-idaho.csv"]
TRAINING_BYTES = 4_000_000
PEER_SIZES = (110_000, 1 << 20)
TIMED_BYTES = 400_000
WHOLE_SIZES = (10_000, 100_000, 1_000_000, 4_000_000)

# Prints the resident bytes that a dictionary adds, in a process of its own.
MEMORY_PROBE = """
import resource, sys, ctxtree
def resident():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * resource.getpagesize()
data = sys.stdin.buffer.read()
before = resident()
dictionary = ctxtree.Dictionary(data)
dictionary.compress_many([b"a record"] * 50_000, threads=16)
print(resident() - before)
"""

COLUMNS = [
    *("File", "Record", "zstd", "ctxtree", "Ratio", "zstd: compress", "decompress"),
    *("ctxtree: compress", "decompress", "Slower / zstd", "File, kB", "Train, s", "Load, s", "MB"),
]


def read_lines(folder: Path, name: str) -> list[bytes]:
    path = next((path for end in ("", ".xz") for path in folder.rglob(name + end)), None)
    if path is None:
        sys.exit(f"{folder} holds no {name}")
    data = path.read_bytes()
    return (lzma.decompress(data) if path.suffix == ".xz" else data).splitlines(keepends=True)


def first(lines: list[bytes], most: int) -> list[bytes]:
    total = 0
    return [line for line in lines if (total := total + len(line)) <= most]


def spread(lines: list[bytes], about: int) -> list[bytes]:
    return lines[:: math.ceil(total_length(lines) / about)]


def total_length(items: list[bytes]) -> int:
    return sum(map(len, items))


def race_peer(samples: list[bytes], records: list[bytes]) -> tuple[int, float, float]:
    """The bytes of its archives, and its seconds to compress and to decompress some records."""
    entrants = []
    for size in PEER_SIZES:
        dictionary = zstandard.train_dictionary(size, samples)
        compressor = zstandard.ZstdCompressor(19, dict_data=dictionary, write_checksum=True)
        entrants.append(
            (total_length([*map(compressor.compress, records)]), compressor, dictionary)
        )
    length, compressor, dictionary = min(entrants, key=lambda entrant: entrant[0])
    decompressor = zstandard.ZstdDecompressor(dict_data=dictionary)
    some = spread(records, TIMED_BYTES)
    archives, there = timed(lambda: [compressor.compress(record) for record in some], 3)
    _, back = timed(lambda: [decompressor.decompress(archive) for archive in archives], 3)
    return length, there, back


def race(dictionary: ctxtree.Dictionary, records: list[bytes]) -> tuple[int, float, float]:
    length = total_length(dictionary.compress_many(records, threads=1))
    some = spread(records, TIMED_BYTES)
    archives, there = timed(lambda: [ctxtree.compress(r, dictionary=dictionary) for r in some], 3)
    found, back = timed(lambda: [ctxtree.decompress(a, dictionary=dictionary) for a in archives], 3)
    assert found == some
    return length, there, back


def loaded_megabytes(dictionary: ctxtree.Dictionary) -> str:
    if sys.platform != "linux":
        return "-"
    probe = [sys.executable, "-c", MEMORY_PROBE]
    return f"{int(subprocess.check_output(probe, input=dictionary.to_bytes())) / 1e6:.0f}"


def whole_file_ratios(dictionary: ctxtree.Dictionary, data: bytes) -> list[str]:
    """The archive with the dictionary against that without, for several lengths of `data`."""
    ratios = []
    for part in (data[:size] for size in WHOLE_SIZES):
        lengths = [len(ctxtree.compress(part, dictionary=each)) for each in (dictionary, None)]
        ratios.append(f"{lengths[0] / lengths[1]:.3f}")
    return ratios


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def measure(name: str, lines: list[bytes], options: argparse.Namespace) -> float | None:
    """Print one file's row, and return its ratio to the peer."""
    samples, later = first(lines[: len(lines) // 2], TRAINING_BYTES), lines[len(lines) // 2 :]
    dictionary, training = timed(lambda: ctxtree.train_dictionary(samples, level=options.level))
    if options.whole:
        show(name, *whole_file_ratios(dictionary, b"".join(later)))
        return None
    _, loading = timed(lambda: ctxtree.Dictionary(dictionary.to_bytes()), 2)
    records = spread(later, options.bytes)
    (theirs, *their_times), (ours, *our_times) = (
        race_peer(samples, records),
        race(dictionary, records),
    )
    megabytes = total_length(spread(records, TIMED_BYTES)) / 1e6
    show(
        name,
        *(f"{length / len(records):.1f}" for length in (total_length(records), theirs, ours)),
        f"{ours / theirs:.3f}",
        *(f"{megabytes / seconds:.1f}" for seconds in (*their_times, *our_times)),
        f"{their_times[0] / max(our_times):.1f}",
        len(dictionary.to_bytes()) // 1000,
        *(f"{training:.1f}", f"{loading:.2f}", loaded_megabytes(dictionary)),
    )
    return ours / theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the files at any depth, plain or as .xz")
    parser.add_argument("files", nargs="*", default=FILES, help="their names")
    parser.add_argument("--level", type=int, default=5, help="of the dictionary")
    parser.add_argument("--bytes", type=int, default=3_000_000, help="of records to measure")
    parser.add_argument("--whole", action="store_true", help="measure whole files, not records")
    options = parser.parse_intermixed_args()

    if options.whole:
        print("The archive with a dictionary against that without, by the most bytes of data.\n")
    else:
        print("Sizes are mean bytes a record, and speeds are MB/s of CPU time.\n")
    columns = ["File", *(f"{size:,}" for size in WHOLE_SIZES)] if options.whole else COLUMNS
    show(*columns)
    show("---", *["--:"] * (len(columns) - 1))
    ratios = [measure(name, read_lines(options.folder, name), options) for name in options.files]
    if not options.whole:
        print(f"\nGeometric mean of the ratios: {geometric_mean(filter(None, ratios)):.3f}")


if __name__ == "__main__":
    main()
