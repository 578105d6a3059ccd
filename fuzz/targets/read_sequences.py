"""`read_sequences` on any file: it gives sequences over its alphabet, or a ValueError.

An input is a byte for each argument, one for the file's suffix, and the file.
"""

import bz2
import gzip
import io
import lzma
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["ctxtree"]):
    import ctxtree
    from ctxtree import read_sequences

CHOICES = {
    "symbols": ["auto", "characters", "tokens"],
    "column": [None, None, None, 0, 1, "b", "1"],
    "group": [None, None, None, 0, "a"],
    "encoding": [None, None, None, "latin-1", "utf-16", "utf-16-le", "shift_jis", "utf-7"],
    "lines": [None, True, False],
    "alphabet": [None, None, None, "ACGT", "01", "abe\u0301 ", (0, 1, 2), ("up", "down")],
    "unknown": ["error", "drop"],
}
SUFFIXES = ["txt", "csv", "tsv", "fa", "fq"]


def saved(array: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def seeds() -> list[bytes]:
    table = b'Title\na,b,c\nx,1,"up, up"\nx,2,down\ny,1,\ny,NA,up\nx,0,up\ny,0,up\nTotal,4,\n'
    files = [
        "abba cafe\u0301 한\r\nba ab\n".encode(),
        "\ufeff0110\n1001\n".encode("utf-16-le"),
        b"0110100110010110" * 4 + b"\n" + b"1001011001101001" * 4 + b"\n011\n",
        b"state\n0, 1, 2,, 1.5e1\n2, 01, nan\n",
        b"```\n['up', 'down', 'up', 'Up.', 'up', 'down']\n```\n",
        b";note\n>one two\nACGT\nacgn\n>three\nGG\n",
        b"@one\nACGT\n+\n@+II\n@two\nAC\nGT\n+two\nII\nII\n",
        table,
        table.replace(b",", b"\t"),
        *map(saved, [np.eye(3, dtype="u1"), np.array([0.5, np.nan]), np.array([b"up", b"down"])]),
        *(pack(b"0 1 1 0") for pack in (bz2.compress, lzma.compress, ctxtree.compress)),
        gzip.compress(b"0 1 1 0", mtime=0),
    ]
    heads = [bytes(8), bytes([0, 5, 4, 0, 0, 0, 1, 1]), bytes([2, 0, 0, 0, 1, 0, 1, 0])]
    return [head + file for head in heads for file in files]


def run(data: bytes, folder: Path) -> None:
    if len(data) <= len(CHOICES):
        return
    arguments = {
        name: values[byte % len(values)]
        for (name, values), byte in zip(CHOICES.items(), data, strict=False)
    }
    path = folder / f"input.{SUFFIXES[data[len(CHOICES)] % len(SUFFIXES)]}"
    path.write_bytes(data[len(CHOICES) + 1 :])
    try:
        found = read_sequences(path, **arguments)
    except ValueError as error:
        # A library's message would not say which file is at fault.
        if path.name not in str(error) and "group" not in str(error):
            raise
    except TypeError as error:
        if "alphabet must hold single characters" not in str(error):
            raise
    else:
        assert len(found.names) == len(found)
        assert any(found)
        assert {symbol for sequence in found for symbol in sequence} <= set(found.alphabet)
    finally:
        path.unlink()


def main() -> None:
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    for corpus in [path for path in map(Path, sys.argv[1:]) if path.is_dir()][:1]:
        for index, seed in enumerate(seeds()):
            (corpus / f"seed-{index}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: run(data, Path(folder)))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
