"""pytest-benchmark timings of `compress`, `decompress` and the start of `ctz`."""

import random
import subprocess
import sys

import pytest

import ctxtree


def prose(length):
    """Made-up words with Zipf's frequencies."""
    draw = random.Random(0)
    words = ["".join(draw.choices("etaoinshrdlu", k=draw.randint(1, 9))) for _ in range(5000)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    return " ".join(draw.choices(words, weights, k=length // 2)).encode()[:length]


INPUTS = {
    "empty": b"",
    "1kB": prose(1000),
    "1MB": prose(10**6),
    "random": random.Random(0).randbytes(10**6),
}
each_input = pytest.mark.parametrize("name", INPUTS)
each_level = pytest.mark.parametrize("level", [1, 5, 9])


@each_input
@each_level
def test_compress(benchmark, level, name):
    assert ctxtree.decompress(benchmark(ctxtree.compress, INPUTS[name], level)) == INPUTS[name]


@each_input
@each_level
def test_decompress(benchmark, level, name):
    assert benchmark(ctxtree.decompress, ctxtree.compress(INPUTS[name], level)) == INPUTS[name]


@pytest.mark.parametrize("threads", [1, 2])
def test_eight_blocks(benchmark, threads):
    archive = benchmark(ctxtree.compress, INPUTS["1MB"], threads=threads, block_size=125_000)
    assert ctxtree.decompress(archive) == INPUTS["1MB"]


def test_ctz_start_up(benchmark):
    command = [sys.executable, "-m", "ctxtree._ctz"]
    assert benchmark(subprocess.check_output, command, input=b"") == ctxtree.compress(b"")
