"""Files that a release wrote, which every later one must read. They never change.

`golden/manifest.json` says what each file holds. Values that JSON lacks, such as bytes and
tuples, stand there as Python literals.
"""

import hashlib
import io
import json
import pickle
from ast import literal_eval
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from importlib.resources.abc import Traversable
from itertools import cycle
from typing import Any

import numpy as np

import ctxtree
from ctxtree import codes, counters, reference
from ctxtree.verify._check import Checks, Mismatch, expect_close, expect_equal

FOLDER = files("ctxtree.verify") / "golden"
_TOLERANCE = 1e-9


def manifest(folder: Traversable = FOLDER) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = json.loads((folder / "manifest.json").read_bytes())
    return entries


def checks(folder: Traversable = FOLDER) -> Checks:
    for name, entry in manifest(folder).items():
        yield name, partial(_check_file, folder, name, **entry)


def archive(name: str) -> tuple[bytes, ctxtree.Dictionary | None]:
    """Return a golden archive, and the dictionary that it needs."""
    needed = manifest()[f"archives/{name}.ctz"].get("dictionary")
    return (FOLDER / "archives" / f"{name}.ctz").read_bytes(), load_dictionary(needed)


def contents(name: str) -> bytes:
    """Return the data in a golden archive."""
    stored, dictionary = archive(name)
    return ctxtree.decompress(stored, dictionary=dictionary)


def load_dictionary(name: str | None) -> ctxtree.Dictionary | None:
    if name is None:
        return None
    return ctxtree.Dictionary((FOLDER / "dictionaries" / f"{name}.dict").read_bytes())


def expect_data(data: bytes, size: int, data_sha256: str) -> None:
    expect_equal((len(data), hashlib.sha256(data).hexdigest()), (size, data_sha256))


def _check_file(folder: Traversable, name: str, sha256: str, **expected: Any) -> None:
    kind, file_name = name.split("/")
    stored = (folder / kind / file_name).read_bytes()
    if hashlib.sha256(stored).hexdigest() != sha256:
        raise Mismatch("the file itself has changed; install ctxtree again")
    _READERS[kind](stored, **expected)


def _read_archive(
    stored: bytes,
    size: int,
    data_sha256: str,
    seek: int | None = None,
    dictionary: str | None = None,
    syncs: Sequence[tuple[int, int]] = (),
    lines: int | None = None,
) -> None:
    """Each sync is a length of the archive, and that of the data which it must then give."""
    needed = load_dictionary(dictionary)
    data = ctxtree.decompress(stored, dictionary=needed)
    expect_data(data, size, data_sha256)
    if seek is not None:
        with ctxtree.CtzFile(io.BytesIO(stored), dictionary=needed) as file:
            file.seek(seek)
            expect_equal(file.read(), data[seek:])
    if lines is not None:
        corpus = ctxtree.Corpus(io.BytesIO(stored))
        expect_equal((len(corpus), corpus[lines // 2]), (lines, [*io.BytesIO(data)][lines // 2]))
    for written, readable in syncs:
        decompressor = ctxtree.Decompressor(dictionary=needed)
        expect_equal(decompressor.decompress(stored[:written]), data[:readable])


def _read_patch(stored: bytes, base: str, size: int, data_sha256: str) -> None:
    """Its reference is the data of the golden archive `base`."""
    expect_data(ctxtree.decompress(stored, reference=contents(base)), size, data_sha256)


def _read_message(
    stored: bytes, model: str, settings: str, learned: str, sequence: str, then: str = "{}"
) -> None:
    """`then` has the arguments of each method that was called after the model had learned."""
    reader = getattr(ctxtree, model)(**literal_eval(settings))
    reader.update(literal_eval(learned))
    for method, arguments in literal_eval(then).items():
        ask(reader, method, arguments)
    expect_equal(plain(reader.decode(stored)), literal_eval(sequence))


def _read_bits(stored: bytes, alphabet: str, rows: list[list[float]], sequence: str) -> None:
    """The rows serve in turn, over and over."""
    distributions = np.resize(rows, (len(sequence) + 1, len(alphabet)))
    expect_equal(ctxtree.arithmetic_dec_offline(stored.decode(), alphabet, distributions), sequence)


def _read_range_code(
    stored: bytes, rows: list[list[float]], symbols: list[int], check: bool
) -> None:
    """The rows serve in turn. Writing is pinned too, since the format leaves no choice."""
    for module in ctxtree, reference:
        encoder, decoder = module.RangeEncoder(check), module.RangeDecoder(stored, check)
        for symbol, row in zip(symbols, cycle(rows)):
            encoder.encode(symbol, row)
            expect_equal(decoder.decode(row), symbol)
        decoder.finish()
        expect_equal(encoder.finish(), stored)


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
    "dictionaries": partial(_read_object, ctxtree.Dictionary),
    "machines": partial(_read_object, counters.FSM.from_json),
    "messages": _read_message,
    "packed": _read_packed,
    "patches": _read_patch,
    "pickles": partial(_read_object, pickle.loads),
    "range-codes": _read_range_code,
}
