"""The command line of `ctz`. It uses getopt, which loads faster than argparse."""

import getopt
import os
import re
import sys

from ctxtree._compression.options import (
    DEFAULT_LEVEL,
    DEFAULT_WINDOW,
    MAX_WINDOW,
    MIN_WINDOW,
    Options,
    checked_options,
)
from ctxtree._native.dictionary import MIN_SIZE
from ctxtree._native.frame import MAX_BLOCK_SIZE

STANDARD_STREAM = "-"
SUFFIX = ".ctz"

HELP = f"""\
usage: ctz [OPTION]... [FILE]...
       ctz --train [--lines] FILE... -o DICTIONARY

Compress each FILE to FILE.ctz, or restore it with -d.
With no FILE, or where FILE is -, read standard input and write standard output.

  -1 ... -9             level, from fastest to smallest (default {DEFAULT_LEVEL})
      --fast, --best    the same as -1 and -9
  -z, --compress        compress (the default)
  -d, --decompress      decompress FILE, or FILE.ctz if there is no FILE (also --uncompress)
      --recover         decompress every intact block of a damaged archive
  -t, --test            verify, writing nothing, and name each damaged block
  -l, --list            describe archives; with -v, each block too
      --json            with -l: print a line of JSON for each archive
      --head N          write the first N lines of each archive to standard output
      --tail N          write the last N lines
      --slice FROM:TO   write those lines, counting from 0 as Python's slices do
  -r, --recursive       take every file in each folder, following no links
  -c, --stdout          write to standard output (also --to-stdout)
  -o, --output FILE     write to FILE
      --output-dir DIR  write into DIR, where what -r finds keeps its path below its folder
      --skip-existing   leave alone a FILE whose output exists, to go on with a stopped job
      --files-from LIST take the files that LIST names, one a line or with NULs between
      --recompress      unpack gzip, bzip2, xz, zstd and ctz first; x.log.gz becomes x.log.ctz
      --verify          decode the output and compare it, before it gets its name
  -f, --force           overwrite files; let archives pass through a terminal;
                        with -dc, pass on a file that is no archive
  -k, --keep            keep the input (the default)
      --rm              remove the input once the output is safely on disk
  -T, --threads N       work on N blocks at once (default 0: all that cores and memory allow)
      --block-size SIZE use blocks of SIZE, up to {MAX_BLOCK_SIZE >> 20}M (default: by level)
      --long[=SIZE]     copy repeats from the last SIZE of data (default 1G), which readers
                        then hold in memory too
      --patch-from FILE copy from FILE, such as an earlier version; reading needs it again
      --memlimit SIZE   use fewer threads to stay within SIZE; refuse a block that needs more
      --sync-every SECONDS
                        for live logs: make input readable within SECONDS of its arrival
  -D, --dictionary FILE compress or decompress with this dictionary
      --train           make a dictionary for small files like each FILE, at the given level;
                        it holds pieces of them, so share it only as you would them
      --lines           with --train: each line is a sample
      --maxdict SIZE    with --train: the most that the dictionary takes (default 1M)
  -n, --no-name         do nothing: an archive never holds a name or a time
  -q, --quiet           print errors only
  -v, --verbose         print each file's sizes and speed
  -V, --version         print the version and the SIMD kernels in use
  -h, --help            print this text

SIZE is in bytes, or ends in K, M or G (powers of 1024).
CTZ_LEVEL and CTZ_THREADS in the environment set the defaults of -1 ... -9 and -T.
The exit status is 0 if every file succeeded, and 1 otherwise."""

_SYNONYMS = {
    "-z": "--compress",
    "-d": "--decompress",
    "-t": "--test",
    "-l": "--list",
    "-c": "--stdout",
    "-o": "--output",
    "-f": "--force",
    "-k": "--keep",
    "-T": "--threads",
    "-q": "--quiet",
    "-v": "--verbose",
    "-V": "--version",
    "-h": "--help",
    "-r": "--recursive",
    "-n": "--no-name",
    "-D": "--dictionary",
    "--fast": "-1",
    "--best": "-9",
    "--uncompress": "--decompress",
    "--to-stdout": "--stdout",
}
_SHORT = "0123456789zdtlco:fkT:qvVhrnD:"
# The long flags that each release added; `=` marks those that take a value. Add new ones to the
# last line, so that they take no abbreviation from the others.
_LONG_BY_RELEASE = (
    "compress decompress test list stdout output= force keep rm threads= block-size= memlimit= "
    "quiet verbose version help recover",
    "recursive no-name fast best sync-every= dictionary= train lines maxdict=",
    "json head= tail= slice= uncompress to-stdout "
    "recompress verify output-dir= skip-existing files-from= long patch-from=",
)
_SELECTIONS = ("--head", "--tail", "--slice")
_READING = ("--decompress", "--test", "--list", "--recover")
# The flags that each of these does not go with. `tar -I` gives --verify to both directions.
_CONFLICTS = {
    **dict.fromkeys(_SELECTIONS, (*_SELECTIONS, "--compress", *_READING[1:], "--rm", "--train")),
    "--train": (*_READING, "--rm", "--dictionary", "--long", "--patch-from"),
    "--recompress": (*_READING, "--train", *_SELECTIONS, "--sync-every"),
    "--verify": ("--train", "--sync-every"),
    "--output-dir": ("--output", "--stdout", "--test", "--list", "--train", *_SELECTIONS),
    "--skip-existing": ("--stdout", "--test", "--list", "--train", *_SELECTIONS),
}


class UsageError(Exception):
    """The command line makes no sense."""


class Settings:
    """What is to be done with some files, by `ctz` or by `compress_files`."""

    files: list[str]
    options: Options
    action = "compress"
    level = DEFAULT_LEVEL
    output: str | None = None
    output_dir: str | None = None
    recompress = False
    verify = False
    skip_existing = False
    force = False
    remove = False
    recover = False
    recursive = False
    sync_every: float | None = None
    threads = 0
    block_size: int | None = None
    memlimit: int | None = None
    dictionary: str | None = None
    window = 0
    reference: str | None = None
    dictionary_size: int | None = None
    lines = False
    json = False
    selection: slice | None = None
    quiet = False
    verbose = False
    # Set where the work on a file may be done twice. It starts the names of temporary files.
    job_id: str | None = None

    def spelled(self, flag: str) -> str:
        """How the user would ask for this flag."""
        return flag


class Command(Settings):
    """What the command line asks for."""

    def __init__(self, arguments: list[str]) -> None:
        flags, files = _parse(arguments)
        self.files = _expanded(files)
        self._lists: list[str] = []
        for argument in arguments:
            # getopt would take zstd's -19 for -1 -9.
            level = re.match(r"-[a-np-z]*(\d\d+|0)", argument)
            if level and argument not in files and all(argument != value for _, value in flags):
                raise UsageError(f"there is no level {level[1]}; choose from -1 to -9")
        for flag, value in flags:
            self._apply(_SYNONYMS.get(flag, flag), value)
        if self.selection is not None and self.action not in ("help", "version"):
            self.action, self.output = "decompress", self.output or STANDARD_STREAM
        if self.json and self.action not in ("list", "help", "version"):
            raise UsageError("--json goes only with -l")
        given = {_SYNONYMS.get(flag, flag): flag for flag, _ in flags}
        if self.action not in ("help", "version"):
            _check_conflicts(given)
            self._apply_environment(given)
            self.files += [name for path in self._lists for name in _names_in(path)]
        if not (self.files or self._lists):
            self.files = [STANDARD_STREAM]
        if self.output_dir and STANDARD_STREAM in self.files and self.action != "help":
            raise UsageError("--output-dir needs files, since standard input has no name")
        if self.recover and self.action == "compress":
            if ("-z", "") in flags or ("--compress", "") in flags:
                raise UsageError("--recover decompresses; it does not go with -z")
            self.action = "decompress"
        if self.action in ("decompress", "test", "list"):
            self.files = [_archive_named(name) for name in self.files]
        if self.action == "train":
            if self.output is None:
                raise UsageError("--train needs -o, to name the dictionary's file")
        elif self.lines or self.dictionary_size:
            raise UsageError(f"{'--lines' if self.lines else '--maxdict'} goes only with --train")
        elif self.output not in (None, STANDARD_STREAM) and len(self.files) > 1:
            raise UsageError("-o takes one input; use -c to join several")
        elif (
            self.output not in (None, STANDARD_STREAM)
            and self.recursive
            and any(map(os.path.isdir, self.files))
        ):
            raise UsageError("-o takes one input, not a folder; use tar, or -c to join its files")
        if self.action != "compress":
            self.sync_every = None  # `tar -I` gives both directions the same flags.
        self.options = checked_options(
            self.level,
            block_size=self.block_size,
            threads=self.threads,
            memlimit=self.memlimit,
            long=self.window or False,
        )

    def _apply_environment(self, given: dict[str, str]) -> None:
        level, threads = os.environ.get("CTZ_LEVEL"), os.environ.get("CTZ_THREADS")
        needs_level = self.action in ("compress", "train") and not self.recover
        if level and needs_level and not any(flag[1:].isdecimal() for flag in given):
            if len(level) > 1 or level not in "123456789":
                raise UsageError(f"CTZ_LEVEL takes a level from 1 to 9, not {level!r}")
            self.level = int(level)
        if threads and "--threads" not in given:
            self.threads = _threads("CTZ_THREADS", threads)

    def _apply(self, flag: str, value: str) -> None:
        match flag:
            case "--help" | "--version":
                self.action = flag[2:]
            case "--compress" | "--decompress" | "--test" | "--list":
                # `ctz -td` must not start writing files.
                if self.action in ("compress", "decompress"):
                    self.action = flag[2:]
            case "--train":
                if self.action not in ("help", "version"):
                    self.action = "train"
            case "--lines":
                self.lines = True
            case "--json":
                self.json = True
            case "--head" | "--tail" | "--slice":
                self.selection = _selection(flag, value)
            case "--maxdict":
                self.dictionary_size = _size(flag, value)
                if self.dictionary_size < MIN_SIZE:
                    raise UsageError(f"{flag} takes at least {MIN_SIZE}, not {value}")
            case "--dictionary":
                if not value:
                    raise UsageError("-D takes a file name")
                self.dictionary = value
            case "--long":
                self.window = _size(flag, value) if value else DEFAULT_WINDOW
                if not MIN_WINDOW <= self.window <= MAX_WINDOW:
                    raise UsageError(
                        f"{flag} takes a size from 1M to 256G, such as --long=2G, not {value}"
                        + "; unlike zstd's, it is no power of two" * (self.window < 64)
                    )
            case "--patch-from":
                if not value:
                    raise UsageError(f"{flag} takes a file name")
                self.reference = value
            case "--stdout":
                self.output = STANDARD_STREAM
            case "--output":
                if not value:
                    raise UsageError("-o takes a file name")
                self.output = value
            case "--output-dir":
                if not value:
                    raise UsageError(f"{flag} takes a folder's name")
                self.output_dir = value
            case "--files-from":
                self._lists.append(value)
            case "--recompress":
                self.recompress = True
            case "--verify":
                self.verify = True
            case "--skip-existing":
                self.skip_existing = True
            case "--recover":
                self.recover = True
            case "--recursive":
                self.recursive = True
            case "--no-name":
                pass
            case "--sync-every":
                if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?|\.[0-9]+", value):
                    raise UsageError(f"{flag} takes a number of seconds, not {value!r}")
                self.sync_every = float(value)
            case "--force":
                self.force = True
            case "--keep" | "--rm":
                self.remove = flag == "--rm"
            case "--quiet" | "--verbose":
                self.quiet, self.verbose = flag == "--quiet", flag == "--verbose"
            case "--threads":
                self.threads = _threads("-T", value)
            case "--block-size":
                self.block_size = _size(flag, value)
                if not 1 <= self.block_size <= MAX_BLOCK_SIZE:
                    raise UsageError(f"{flag} takes 1 to {MAX_BLOCK_SIZE >> 20}M, not {value}")
            case "--memlimit":
                self.memlimit = _size(flag, value)
            case _:
                self.level = int(flag[1:])


def _parse(arguments: list[str]) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the flags, unabbreviated and with their values, and the files."""
    long, meanings = " ".join(_LONG_BY_RELEASE).split(), {}
    for name in {each[2:].partition("=")[0] for each in arguments if each.startswith("--")}:
        if flag := _meaning(name):
            # To getopt it becomes a flag of its own.
            long.append(name + "=" if flag.endswith("=") else name)
            meanings[f"--{name}"] = f"--{flag.rstrip('=')}"
    # getopt knows no optional values, so `--long=SIZE` passes through it as a flag of its own.
    sized = {each: each.replace("=", "\0") for each in arguments if _is_sized_long(each)}
    long += [each[2:] for each in sized.values()]
    try:
        flags, files = getopt.gnu_getopt(
            [sized.get(each, each) for each in arguments], _SHORT, long
        )
    except getopt.GetoptError as error:
        raise UsageError(error.msg) from None
    files = [name.replace("\0", "=") for name in files]
    flags = [
        ("--long", flag.partition("\0")[2]) if "\0" in flag else (flag, value.replace("\0", "="))
        for flag, value in flags
    ]
    return [(meanings.get(flag, flag), value) for flag, value in flags], files


def _is_sized_long(argument: str) -> bool:
    name, is_sized, _ = argument.partition("=")
    return bool(is_sized) and name.startswith("--") and _meaning(name[2:]) == "long"


def _meaning(abbreviation: str) -> str | None:
    """An abbreviation belongs to the first release that has flags which start with it."""
    for release in _LONG_BY_RELEASE:
        if flags := [flag for flag in release.split() if flag.startswith(abbreviation)]:
            return flags[0] if len(flags) == 1 else None
    return None


def _check_conflicts(given: dict[str, str]) -> None:
    for flag in given:
        for other in given:
            if other != flag and other in _CONFLICTS.get(flag, ()):
                raise UsageError(f"{flag} does not go with {given[other]}")


def _names_in(path: str) -> list[str]:
    """A list has a name on each line, or NULs between them, as from `find -print0`."""
    is_named = path != STANDARD_STREAM
    with open(path if is_named else 0, "rb", closefd=is_named) as file:
        text = file.read()
    names = map(os.fsdecode, filter(None, re.split(b"\0" if b"\0" in text else b"\r?\n", text)))
    return [os.path.join(os.curdir, name) if name == STANDARD_STREAM else name for name in names]


def has_suffix(path: str) -> bool:
    return os.path.splitext(path)[1].lower() == SUFFIX


def _archive_named(name: str) -> str:
    is_meant = name == STANDARD_STREAM or has_suffix(name) or os.path.lexists(name)
    archive = name + SUFFIX
    return archive if not is_meant and has_suffix(archive) and os.path.isfile(archive) else name


def _expanded(names: list[str]) -> list[str]:
    """The shells of Windows leave * and ? to the program. No file name there holds either."""
    if sys.platform != "win32" or not any("*" in name or "?" in name for name in names):
        return names
    from glob import glob

    return [path for name in names for path in sorted(glob(name.replace("[", "[[]"))) or [name]]


def _selection(flag: str, text: str) -> slice:
    number = "-?[0-9]{1,18}"
    if flag == "--slice":
        if not re.fullmatch(f"({number})?:({number})?", text):
            raise UsageError(f"{flag} takes FROM:TO, such as 100:200, 100: or -5:, not {text!r}")
        return slice(*(int(bound) if bound else None for bound in text.split(":")))
    if not re.fullmatch(number, text):
        raise UsageError(f"{flag} takes a number of lines, not {text!r}")
    count = int(text)
    return slice(-count, None) if flag == "--tail" and count else slice(None, count)


def _threads(flag: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise UsageError(f"{flag} takes a number of threads, not {text!r}")
    return int(text)


def _size(flag: str, text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]+)?) ?(?:([KMGT])I?)?B?", text.upper())
    if not match:
        raise UsageError(f"{flag} takes a size such as 65536, 64K, 16M or 2G, not {text!r}")
    return int(float(match[1]) * (1 << 10 * " KMGT".index(match[2] or " ")))
