"""The compressor against its twin in pure Python, on short inputs: the twin is slow."""

from functools import partial

import ctxtree
from ctxtree import reference
from ctxtree.verify._check import Checks, Mismatch, expect_equal
from ctxtree.verify._golden import contents

_LENGTH = 450


def checks() -> Checks:
    same = "Rust and reference write and read the same bytes"
    yield f"{same}, text in two blocks", partial(_twins, "bytes-text", block_size=2 * _LENGTH // 3)
    yield f"{same}, x86 code", partial(_twins, "bytes-x86", block_size=None)


def _twins(sample: str, block_size: int | None) -> str:
    data = contents(sample)[:_LENGTH]
    archive = ctxtree.compress(data, block_size=block_size)
    if len(archive) >= len(data):
        raise Mismatch("the data did not shrink")
    expect_equal(reference.compress(data, block_size=block_size), archive)
    expect_equal(reference.decompress(archive), data)
    return f"{len(data)} bytes to {len(archive)}"
