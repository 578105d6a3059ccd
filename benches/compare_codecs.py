"""The codecs of `compare.py`, and one checked round trip: as commands, or in this process."""

import filecmp
import lzma
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from compare_report import Result
from corpus_files import label, open_data, read_data

CTZ = shlex.join([sys.executable, "-m", "ctxtree._ctz"])
SEVEN_ZIP = "7zz" if shutil.which("7zz") else "7z"


@dataclass(frozen=True)
class Codec:
    """Commands that turn the file `data` into `archive`, and that into `out/data`.

    A command that ends in `> FILE` has its standard output sent there.
    """

    compress: str
    decompress: str
    archive: str = "archive"


def filter_codec(program: str, compress: str, decompress: str = "-d") -> Codec:
    return Codec(
        f"{program} {compress} -c data > archive", f"{program} {decompress} -c archive > out/data"
    )


def ppmd(order: int) -> Codec:
    return Codec(
        f"{SEVEN_ZIP} a -m0=PPMd:mem=256m:o={order} -mmt=1 archive.7z data",
        f"{SEVEN_ZIP} e -mmt=1 -oout archive.7z",
        "archive.7z",
    )


CODECS = {
    **{f"ctz-{level}": filter_codec(f"{CTZ} -T1", f"-{level}") for level in range(1, 10)},
    "gzip-9": filter_codec("gzip", "-9 -n"),
    **{f"zstd-{level}": filter_codec("zstd", f"-{level} --single-thread") for level in (3, 9, 19)},
    "xz-6": filter_codec("xz -T1", "-6"),
    "xz-9e": filter_codec("xz -T1", "-9e"),
    "bzip3": filter_codec("bzip3", "-e -b 64"),
    "ppmd-o6": ppmd(6),
    "ppmd-o16": ppmd(16),
    "zpaq-m5": Codec(
        "zpaq a archive.zpaq data -m5 -t1",
        "zpaq x archive.zpaq data -to out/data -t1",
        "archive.zpaq",
    ),
}
DEFAULT_CODECS = ["ctz-1", "ctz-5", "ctz-9", *(name for name in CODECS if "ctz" not in name)]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_bytes: int


def execute(command: str, folder: Path) -> Cost:
    arguments, output = shlex.split(command), Path(os.devnull)
    if arguments[-2] == ">":
        arguments, output = arguments[:-2], folder / arguments[-1]
    with output.open("wb") as stdout, tempfile.TemporaryFile() as stderr:
        started = time.perf_counter()
        process = subprocess.Popen(arguments, cwd=folder, stdout=stdout, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            stderr.seek(0)
            sys.exit(f"{command} failed: {stderr.read().decode(errors='replace')}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit)


def round_trip(name: str, file: Path, clock: str) -> Result:
    codec = CODECS[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "out").mkdir()
        with open_data(file) as source, (folder / "data").open("wb") as copy:
            shutil.copyfileobj(source, copy)
        # A codec could change or remove its input.
        original = shutil.copyfile(folder / "data", folder / "original")
        packing = execute(codec.compress, folder)
        unpacking = execute(codec.decompress, folder)
        if not filecmp.cmp(original, folder / "out/data", shallow=False):
            sys.exit(f"{name} did not restore {file}")
        return Result(
            codec=name,
            file=label(file),
            original=original.stat().st_size,
            compressed=(folder / codec.archive).stat().st_size,
            compress_seconds=getattr(packing, clock),
            decompress_seconds=getattr(unpacking, clock),
            compress_memory=packing.peak_bytes,
            decompress_memory=unpacking.peak_bytes,
        )


Function = Callable[[bytes], bytes]
MODULES = {"ctz": "ctxtree", "zstd": "zstandard", "xz": "lzma"}


def functions(name: str) -> tuple[Function, Function]:
    """Imports late: a child process reports at least its parent's memory as its peak."""
    family, level = name.split("-")
    if family == "ctz":
        import ctxtree

        compress = partial(ctxtree.compress, level=int(level), threads=1)
        return compress, partial(ctxtree.decompress, threads=1)
    if family == "zstd":
        import zstandard

        compressor = zstandard.ZstdCompressor(int(level), write_checksum=True)
        return compressor.compress, zstandard.ZstdDecompressor().decompress
    preset = int(level[0]) | lzma.PRESET_EXTREME * level.endswith("e")
    return partial(lzma.compress, preset=preset), lzma.decompress


def round_trip_in_process(name: str, file: Path, clock: str) -> Result:
    """Leaves out starting up, reading and writing. Memory is not measured."""
    (compress, decompress), data = functions(name), read_data(file)
    now = time.process_time if clock == "cpu" else time.perf_counter
    started = now()
    archive = compress(data)
    packed = now()
    restored = decompress(archive)
    ended = now()
    if restored != data:
        sys.exit(f"{name} did not restore {file}")
    return Result(name, label(file), len(data), len(archive), packed - started, ended - packed)


def is_available(name: str, in_process: bool) -> bool:
    if in_process:
        module = MODULES.get(name.split("-")[0])
        return module is not None and find_spec(module) is not None
    return shutil.which(shlex.split(CODECS[name].compress)[0]) is not None


def available(names: list[str], in_process: bool) -> list[str]:
    if unknown := [name for name in names if name not in CODECS]:
        sys.exit(f"no codec {unknown[0]}; choose from {', '.join(CODECS)}")
    present = [name for name in names if is_available(name, in_process)]
    if missing := [name for name in names if name not in present]:
        reason = "no module to call" if in_process else "not installed"
        print(f"{reason}, so left out: {', '.join(missing)}", file=sys.stderr)
    return present or sys.exit("no codec to run")
