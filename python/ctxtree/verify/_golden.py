"""Files that a release wrote, which every later one must read. They never change.

`golden/manifest.json` says what each file holds. Values that JSON lacks, such as bytes and
tuples, stand there as Python literals.
"""

import hashlib
import io
import json
import pickle
from ast import literal_eval
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import numpy as np

import ctxtree
from ctxtree import codes, counters
from ctxtree.verify._check import Checks, Mismatch, expect_close, expect_equal

FOLDER = files("ctxtree.verify") / "golden"
_TOLERANCE = 1e-9


def checks(folder: Traversable = FOLDER) -> Checks:
    for name, entry in json.loads((folder / "manifest.json").read_bytes()).items():
        yield name, partial(_check_file, folder, name, **entry)


def contents(name: str) -> bytes:
    """Return the data in a golden archive."""
    return ctxtree.decompress((FOLDER / "archives" / f"{name}.ctz").read_bytes())


def _check_file(folder: Traversable, name: str, sha256: str, **expected: Any) -> None:
    kind, file_name = name.split("/")
    stored = (folder / kind / file_name).read_bytes()
    if hashlib.sha256(stored).hexdigest() != sha256:
        raise Mismatch("the file itself has changed; install ctxtree again")
    _READERS[kind](stored, **expected)


def _read_archive(stored: bytes, size: int, data_sha256: str, seek: int | None = None) -> None:
    data = ctxtree.decompress(stored)
    expect_equal((len(data), hashlib.sha256(data).hexdigest()), (size, data_sha256))
    if seek is not None:
        with ctxtree.CtzFile(io.BytesIO(stored)) as file:
            file.seek(seek)
            expect_equal(file.read(), data[seek:])


def _read_message(stored: bytes, model: str, settings: str, learned: str, sequence: str) -> None:
    reader = getattr(ctxtree, model)(**literal_eval(settings))
    reader.update(literal_eval(learned))
    expect_equal(plain(reader.decode(stored)), literal_eval(sequence))


def _read_bits(stored: bytes, alphabet: str, rows: list[list[float]], sequence: str) -> None:
    """The rows serve in turn, over and over."""
    distributions = np.resize(rows, (len(sequence) + 1, len(alphabet)))
    expect_equal(ctxtree.arithmetic_dec_offline(stored.decode(), alphabet, distributions), sequence)


def _read_packed(stored: bytes, code: str, integers: str) -> None:
    expect_equal(codes.CODES[code].unpack(stored).tolist(), literal_eval(integers))


def _read_object(
    load: Callable[[bytes], object], stored: bytes, kind: str, answers: list[list[str]]
) -> None:
    loaded = load(stored)
    expect_equal(type(loaded).__name__, kind)
    for name, arguments, answer in answers:
        found, expected = ask(loaded, name, literal_eval(arguments)), literal_eval(answer)
        if _is_float(expected):  # Logarithms may round otherwise on another platform.
            expect_close(found, expected, _TOLERANCE)
        else:
            expect_equal(found, expected)


def ask(subject: object, name: str, arguments: tuple[Any, ...] | None) -> Any:
    """Return an attribute; or, given arguments, what the method of that name returns."""
    attribute = getattr(subject, name)
    return plain(attribute if arguments is None else attribute(*arguments))


def plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _is_float(value: object) -> bool:
    return isinstance(value, float) or (isinstance(value, list) and all(map(_is_float, value)))


_READERS: dict[str, Callable[..., None]] = {
    "archives": _read_archive,
    "bits": _read_bits,
    "machines": partial(_read_object, counters.FSM.from_json),
    "messages": _read_message,
    "packed": _read_packed,
    "pickles": partial(_read_object, pickle.loads),
}
