"""Writes a hash of each of many archives to a file: python tests/golden/hashes.py FILE

Every platform must write the same file.
"""

import hashlib
import sys
from pathlib import Path

import numpy as np
import samples

import ctxtree

LENGTH = 300_000
KINDS = (
    "prose",
    "markup",
    "ledger",
    "orders",
    "jobs",
    "genotypes",
    "long_reads",
    "fasta",
    "machine_code",
)


def inputs():
    for kind in KINDS:
        yield kind, getattr(samples, kind)(samples.Dice(0), LENGTH)
    dice = samples.Dice(0)
    yield "UTF-16", samples.orders(dice, LENGTH // 2).decode("latin-1").encode("utf-16-le")
    steps = np.frombuffer(samples.noise(dice, 200 * 200, range(9)), "u1").astype("i8") - 4
    grid = steps.reshape(200, 200).cumsum(0).cumsum(1)
    yield "integers", grid.astype("i4")
    yield "floats", (grid / 7).astype("f4")
    yield "decimals", "".join(f"{n},{n / 7}\n" for n in grid.flat[:12_000].tolist()).encode()


def archives():
    for name, data in inputs():
        for level in 1, 3, 5, 9:
            yield f"{name} at level {level}", ctxtree.compress(data, level)
    log = samples.ledger(samples.Dice(0), LENGTH)
    yield "far repeats", ctxtree.compress(log * 3, 1, block_size=LENGTH // 2, long=True)
    yield "dictionary", ctxtree.train_dictionary(log.splitlines()).to_bytes()


if __name__ == "__main__":
    lines = (f"{name}: {hashlib.sha256(data).hexdigest()[:16]}\n" for name, data in archives())
    Path(sys.argv[1]).write_text("".join(lines))
