"""Reads a whole file into memory."""

from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ctxtree._alphabet import Alphabet, AlphabetLike
from ctxtree._predict.reading.containers import FileName
from ctxtree._predict.reading.opening import open_characters, open_source
from ctxtree._predict.reading.source import Request, Unknown


class Sequences(list[Any]):
    """The list of a file's sequences."""

    names: list[str]
    """For each: its header in FASTA or FASTQ, its group in a table, or else its line or row."""
    alphabet: tuple[Any, ...]
    """The symbols that occur, in order, or those that were given."""


def read_sequences(
    path: FileName,
    *,
    symbols: Literal["auto", "characters", "tokens"] = "auto",
    column: str | int | None = None,
    group: str | int | None = None,
    encoding: str | None = None,
    lines: bool | None = None,
    alphabet: AlphabetLike | None = None,
    unknown: Unknown = "error",
) -> Sequences:
    """Return the sequences in a file: each a str of characters, or a list of words or numbers.

    The file is text, separated tokens, a table, FASTA, FASTQ or a NumPy array, and may be
    compressed with gzip, xz, bzip2 or ctz. `symbols` says whether a symbol is a character or a
    token. `column` names a table's column, or numbers it from 0; rows that share their value of
    `group` make one sequence, in the order of first appearance. With `lines`, each line is one.

    A value that is missing, or outside a given `alphabet`, is an error, unless `unknown="drop"`.
    """
    abc = None if alphabet is None else Alphabet(alphabet)
    request = Request(symbols, column, group, lines, abc, unknown, encoding)
    parts, starts, names, length = [np.zeros(0, np.uint32)], [], [], 0
    with open_source(path, request) as source:
        for stretch in source.stretches():
            parts.append(stretch.columns)
            starts += [length + opening.at for opening in stretch.openings]
            names += [opening.name for opening in stretch.openings]
            length += len(stretch.columns)
    source.warn_of_dropped()
    if not length:
        raise ValueError(f"{source.name} is empty: it holds no symbols")
    whole = source.alphabet.sequence(np.concatenate(parts))
    if not source.is_text:
        whole = whole.tolist() if isinstance(whole, np.ndarray) else list(whole)
    found = Sequences(whole[start:end] for start, end in pairwise([*starts, length]))
    found.names, found.alphabet = names, source.alphabet.symbols
    return found


def read_text(
    filename: FileName,
    alphabet: AlphabetLike | None = None,
    *,
    encoding: str | None = None,
    unknown: Unknown = "error",
    symbols: Literal["auto", "characters"] = "auto",
) -> str:
    """Return a text file's characters; or the residues of a FASTA or FASTQ file, end to end.

    With `symbols="characters"`, those two formats are text like any other.
    """
    if symbols not in ("auto", "characters"):
        raise ValueError(
            f'symbols must be "auto" or "characters", not {symbols!r}; see read_sequences'
        )
    abc = None if alphabet is None else Alphabet(alphabet)
    request = Request(symbols, alphabet=abc, unknown=unknown, encoding=encoding)
    with open_characters(filename, request) as source:
        text = "".join(source.alphabet.sequence(each.columns) for each in source.stretches())
    source.warn_of_dropped()
    return text
