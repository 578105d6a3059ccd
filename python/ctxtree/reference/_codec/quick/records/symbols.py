"""A column's symbols: under a tree of two contexts, as runs, as a map of another's, or sorted."""

from enum import IntEnum
from itertools import accumulate

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.records.references import Column, Symbols, pick
from ctxtree.reference._codec.quick.static_tree.bits import Bins
from ctxtree.reference._codec.quick.static_tree.message import Message
from ctxtree.reference._codec.quick.static_tree.tree import Shape

#: Side contexts.
FIRST_CONTEXT, SECOND_CONTEXT, METHOD = 7, 8, 17

#: What a context can be taken from. The reference columns follow, the latest first.
NOTHING, LAST, SECOND_LAST, FIRST_REFERENCE = range(4)
MAX_CONTEXTS = 1 << 16
RUN_LENGTHS = Bins(4, 1)


class Method(IntEnum):
    TREE = 0
    RUNS = 1
    MAP = 2
    SORTED = 3


def read_symbols(
    message: Message, length: int, alphabet: int, references: list[Column], has_methods: bool
) -> Symbols:
    method = message.side_info.take(METHOD, max(Method)) if has_methods else Method.TREE
    if method != Method.SORTED:
        return read_by(method, message, length, alphabet, references)
    width = message.count(length)
    require(alphabet <= 4 * width)
    method = message.side_info.take(METHOD, Method.RUNS)
    return Symbols(unsorted(read_by(method, message, length, alphabet, []).rows, width), alphabet)


def unsorted(symbols: list[int], width: int) -> list[int]:
    """Undoes the positional Burrows-Wheeler transform of a matrix, whose last row may be short."""
    order, restored = list(range(width)), []
    for start in range(0, len(symbols), width):
        row = symbols[start : start + width]
        by_place = dict(zip((place for place in order if place < len(row)), row, strict=True))
        restored += [by_place[place] for place in range(len(row))]
        order = sorted(by_place, key=by_place.__getitem__)
    return restored


def read_by(
    method: int, message: Message, length: int, alphabet: int, references: list[Column]
) -> Symbols:
    if method == Method.RUNS:
        return read_runs(message, length, alphabet)
    if method == Method.MAP:
        keys = pick(references, message.side_info.take(FIRST_CONTEXT, len(references))).symbols
        require(keys.alphabet <= length)
        sums = list(accumulate(message.numbers(keys.alphabet)))
        return Symbols([sums[key] % alphabet for key in keys.rows], alphabet)

    def source(context: int) -> int | Symbols:
        side = message.side_info.take(context, SECOND_LAST + len(references))
        return side if side < FIRST_REFERENCE else pick(references, side - FIRST_REFERENCE).symbols

    first, second = source(FIRST_CONTEXT), source(SECOND_CONTEXT)
    require(first != second or first not in (LAST, SECOND_LAST), "a column has one context twice")
    return read_tree(message, length, alphabet, first, second)


def read_runs(message: Message, length: int, alphabet: int) -> Symbols:
    count = message.count(length)
    heads = read_tree(message, count, alphabet, LAST, SECOND_LAST)
    sizes = read_tree(message, count, RUN_LENGTHS.symbols(22), heads, LAST)
    lengths = [RUN_LENGTHS.number(size, message.bits) + 1 for size in sizes.rows]
    require(sum(lengths) == length)
    rows = [head for head, run in zip(heads.rows, lengths, strict=True) for _ in range(run)]
    return Symbols(rows, alphabet)


def read_tree(
    message: Message, length: int, alphabet: int, first: int | Symbols, second: int | Symbols
) -> Symbols:
    def size(source: int | Symbols) -> int:
        return source.alphabet if isinstance(source, Symbols) else (1, alphabet, alphabet)[source]

    def value(source: int | Symbols, row: int, last: int, second_last: int) -> int:
        return source.rows[row] if isinstance(source, Symbols) else (0, last, second_last)[source]

    # The second context loses low bits, until the column has no more contexts than it can repay.
    room = max(min(2 * length, MAX_CONTEXTS) // size(first), 1)
    shift = 0
    while (size(second) - 1) >> shift >= room:
        shift += 1
    shape = Shape(alphabet, size(first), ((size(second) - 1) >> shift) + 1)
    rows = message.stream(
        length, shape, lambda *at: (value(first, *at), value(second, *at) >> shift)
    )
    return Symbols(rows, alphabet)
