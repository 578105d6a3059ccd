"""The limits of docs/limits.md, and life in a process that forks, exits or runs for long."""

import gc
import io
import itertools
import os
import random
import re
import subprocess
import sys
import threading
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctxtree
from ctxtree import Compressor, CtzError, CtzFile, Decompressor, compress, decompress
from ctxtree._compression.encoding import Member
from ctxtree._native import block, frame
from ctxtree._native.index import Entry, FrameIndex
from ctxtree.reference._codec.header import Header, Kind

NOISE = random.Random(6).randbytes(900)
SQUARES = b"".join(b"%d\n" % (n * n) for n in range(9000))
LARGEST = frame.MAX_BLOCK_SIZE


def header(tag, *numbers):
    fields = bytearray(b"\xc7TZ\x01" + bytes([tag]))
    for number in numbers:
        while number >= 0x80:
            fields.append(number & 0x7F | 0x80)
            number >>= 7
        fields.append(number)
    return bytes(fields) + zlib.crc32(fields).to_bytes(4, "little")[:2]


def python(script, *arguments, **options):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, timeout=120, **options)
    assert (result.returncode, result.stderr.decode()) == (0, "")


# Every reader must refuse every file. The process dies if it passes the cap on its time.
REFUSALS = """
import contextlib, io, pathlib, resource, sys, sysconfig, types
import ctxtree
from ctxtree import _ctz

folder, mebibytes, memlimit = pathlib.Path(sys.argv[1]), int(sys.argv[2]), eval(sys.argv[3])
# Free-threaded Python maps a GiB as it starts.
mebibytes += 1024 * bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20, mebibytes << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
options = {"threads": 1, "memlimit": memlimit}

def incremental(path):
    decompressor = ctxtree.Decompressor(**options)
    decompressor.decompress(path.read_bytes())
    if not decompressor.eof:
        raise ctxtree.CtzError

def piped(path):
    pipe = types.SimpleNamespace(read=io.BytesIO(path.read_bytes()).read)
    ctxtree.open(pipe, **options).read()

def command(path, *flags):
    flags += ("-T1", f"--memlimit={memlimit or '1T'}", str(path))
    with contextlib.redirect_stderr(io.StringIO()) as said:
        if _ctz.main(list(flags)) == 1 and "out of memory" not in said.getvalue():
            raise ctxtree.CtzError

readers = [
    lambda path: ctxtree.decompress(path.read_bytes(), **options),
    lambda path: ctxtree.open(path, **options).read(),
    incremental,
    piped,
    lambda path: command(path, "-t"),
    lambda path: command(path, "--recover", "-o", "/dev/null"),
]
for path in folder.iterdir():
    for number, read in enumerate(readers[: int(sys.argv[4])]):
        with contextlib.suppress(ctxtree.CtzError):
            read(path)
            sys.exit(f"reader {number} accepted {path.name}")
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


def forged_sizes():
    """A few bytes that claim the largest block, for each model."""
    return {f"model-{id}": header(id, LARGEST, 40) + NOISE[:44] for id in range(1, 8)}


def index_header(size, length):
    return Header(Kind.INDEX, 0, size, 0, length, version=2).to_bytes()


def write_all(folder, archives):
    for name, archive in archives.items():
        (folder / name).write_bytes(archive)


@linux
def test_forgeries_are_refused_within_caps_on_memory_and_time(tmp_path):
    sound = compress(NOISE, 1, block_size=300)
    blocks, _, body = sound.rpartition(index_header(900, 39))
    endless = index_header(900, 39) + body[:-11] + b"\xff" * 4 + body[-7:]
    assert len(body) == 39
    overlapping = b"".join(header(0, 14 * left) + bytes(4) for left in range(3000, 1200, -1))
    forgeries = {
        "oversized": header(1, 2**62, 1) + bytes(5),
        "long payload": header(1, LARGEST, LARGEST - 1) + NOISE,
        "long stored block": header(0, LARGEST) + NOISE,
        "far offset": header(0x40, 2**62, 1) + bytes(5),
        "lone index": header(0x80, 2**62) + NOISE,
        "index size": blocks + index_header(2**62, 39) + body,
        "index length": blocks + index_header(900, 2**62) + body,
        "table length": blocks + endless,
        "overlapping blocks": overlapping + bytes(20_000),
    }
    write_all(tmp_path, forgeries | forged_sizes())
    python(REFUSALS, tmp_path, 200, 2**26, 6)


@linux
def test_a_forged_size_is_refused_when_its_payload_runs_out(tmp_path):
    """With no memlimit. To decode the size that is claimed would pass the cap on time."""
    forgeries = forged_sizes()
    bases = bytes(random.Random(7).choices(b"ACGT", k=2000))
    for data, level in itertools.product([SQUARES[:2000], bases], [1, 5, 9]):
        archive = compress(data, level)
        tag, payload = archive[4], archive[len(header(0, len(data), 200)) : -4]
        assert archive.startswith(header(tag, len(data), len(payload)))
        forgeries[f"true-{tag}"] = header(tag, LARGEST, len(payload)) + payload + archive[-4:]
    write_all(tmp_path, forgeries)
    python(REFUSALS, tmp_path, 2500, None, 1)


# Each attempt is a fork with so many MiB of room, and prints 0 for success or 1 for an error.
RISING_LIMITS = """
import os, resource, sys, ctxtree
from ctxtree import _ctz

limit, field = getattr(resource, sys.argv[1]), sys.argv[2]
data = open("log", "rb").read()

def attempt(room):
    used = int(open("/proc/self/status").read().split(field)[1].split()[0]) << 10
    resource.setrlimit(limit, (used + int(room * 2**20),) * 2)
    try:
        return eval(sys.argv[3]) or 0
    except MemoryError:
        return 1

for room in eval(sys.argv[4]):
    if (child := os.fork()) == 0:
        os._exit(attempt(room))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), end="", flush=True)
"""
# Small steps while allocations fail, and then past where glibc would give each thread 64 MiB.
ROOMS = "[*(n / 2 for n in range(80)), *range(40, 90, 8), *range(130, 170, 8), 215]"


@linux
@pytest.mark.parametrize(
    ("limit", "field", "call"),
    [
        ("RLIMIT_AS", "VmSize:", "_ctz.main(['-1qf', 'log'])"),
        ("RLIMIT_AS", "VmSize:", "not ctxtree.compress(data, 1, block_size=1 << 17, threads=4)"),
        ("RLIMIT_DATA", "VmData:", "not ctxtree.compress(data, 3)"),
    ],
    ids=["ctz", "threads", "data"],
)
def test_more_memory_never_fails_where_less_works(tmp_path, limit, field, call):
    draw = random.Random(0)
    line = b'{"id": %d, "user": "u%x", "took": %.3f}\n'
    lines = (line % (n, draw.getrandbits(10), draw.random()) for n in range(6000))
    (tmp_path / "log").write_bytes(b"".join(lines))
    command = [sys.executable, "-c", RISING_LIMITS, limit, field, call, ROOMS]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert re.fullmatch("1+0{7,}", result.stdout), result.stderr
    assert set(os.listdir(tmp_path)) <= {"log", "log.ctz"}


def test_max_output_refuses_before_any_block_is_decoded(monkeypatch):
    archive = compress(NOISE, 1, block_size=100)
    monkeypatch.delattr(block, "decode_block")
    with pytest.raises(CtzError, match="above max_output"):
        decompress(archive, max_output=899)


@pytest.mark.parametrize(("level", "mebibytes"), [(1, 28), (3, 28), (5, 142), (9, 476)])
def test_a_memlimit_that_the_first_release_stated_still_does(level, mebibytes):
    table, memlimit = b"".join(b"%07d,%07d\n" % (n, n % 7) for n in range(1 << 16)), mebibytes << 20
    compressor = Compressor(level=level, memlimit=memlimit)
    archive = compressor.compress(table) + compressor.flush()
    assert ctxtree.decompress(archive, memlimit=memlimit) == table


def test_memlimit_holds_for_writers_too():
    compressor = Compressor(memlimit=1000)
    compressor.compress(NOISE)
    with pytest.raises(CtzError, match="above the memlimit"):
        compressor.flush()


class Sparse:
    """A file of zeros, but for a few pieces."""

    def __init__(self):
        self.pieces, self.size, self.position = {}, 0, 0

    def append(self, piece, gap=0):
        self.pieces[self.size] = piece
        self.size += len(piece) + gap

    def seekable(self):
        return True

    def tell(self):
        return self.position

    def seek(self, position):
        self.position = position

    def read(self, count):
        start, self.position = self.position, min(self.position + count, self.size)
        data = bytearray(self.position - start)
        for place, piece in self.pieces.items():
            for at in range(max(place, start), min(place + len(piece), self.position)):
                data[at - start] = piece[at - place]
        return bytes(data)


def test_offsets_above_4_gib():
    source, index, far = Sparse(), FrameIndex(), 17 * LARGEST
    for offset in range(0, far, LARGEST):  # These blocks are never decoded.
        head = Header(Kind.MEMBER_BLOCK, 0, offset, LARGEST, version=2).to_bytes()
        source.append(head, LARGEST + 4)
        index.push(Entry(LARGEST, len(head) + LARGEST + 4, bytes(4)), b"\x01")
    last, facts = block.encode_block(NOISE, 1, Member(far, True, True), False)
    index.add(last, facts)
    source.append(last + index.finish() + compress(b"next"))
    with CtzFile(source) as file:
        assert file.seek(0, os.SEEK_END) == far + 904
        assert file.seek(far + 100) == far + 100
        assert (file.read(), file.tell()) == (NOISE[100:] + b"next", far + 904)


# Blocks of this file are still being compressed when the script goes on.
BUSY_FILE = """
import os, sys, ctxtree
data = b"".join(b"%d\\n" % (n * n) for n in range(9000))
file = ctxtree.open(sys.argv[1], "wb", block_size=30_000, threads=8)
file.write(data)
"""


def test_a_file_left_open_is_completed_as_python_exits(tmp_path):
    python(BUSY_FILE + "def keeps_the_globals_in_a_cycle(): pass", tmp_path / "a")
    assert decompress((tmp_path / "a").read_bytes()) == SQUARES


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_takes_over_the_blocks_in_flight(tmp_path):
    script = """
import warnings
warnings.simplefilter("ignore", DeprecationWarning)
if os.fork() == 0:
    file.close()
    os._exit(ctxtree.open(sys.argv[1]).read() != data)
os._exit(os.wait()[1] != 0)
"""
    python(BUSY_FILE + script, tmp_path / "a")


def test_a_long_loop_of_calls_keeps_no_memory_and_no_threads():
    def use_everything(executor):
        options = {"threads": 2, "executor": executor}
        target = io.BytesIO()
        with ctxtree.open(target, "w", level=1, block_size=450, **options) as file:
            file.write(NOISE)
        archive = target.getvalue()
        CtzFile(io.BytesIO(archive), **options).read(1)
        Decompressor(**options).decompress(archive, 1)
        with pytest.raises(CtzError):
            decompress(archive[:20] + b"????" + archive[24:], **options)

    def memory_after(rounds):
        with ThreadPoolExecutor(2) as pool:
            for executor in [None, pool] * rounds:
                use_everything(executor)
        for thread in threading.enumerate():
            if thread.name == "ctxtree":
                thread.join(60)
                assert not thread.is_alive()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        # Free-threaded Python frees late, and takes some rounds to level off.
        before = memory_after(40)
        assert memory_after(40) - before < 10_000
    finally:
        tracemalloc.stop()
