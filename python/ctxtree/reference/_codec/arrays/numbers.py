"""A run of numbers, each as the symbol of a bin and raw bits for its offset there."""

from collections.abc import Callable
from itertools import accumulate

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fixed_point import divide_up
from ctxtree.reference._codec.quick.static_tree.bits import Bits, unzigzag
from ctxtree.reference._codec.quick.static_tree.message import Message
from ctxtree.reference._codec.quick.static_tree.rans import PRECISION, State
from ctxtree.reference._codec.quick.static_tree.tree import Node, Shape, Tree, TreeReader
from ctxtree.reference._codec.reader import Reader

#: Side contexts.
BIN_COUNT, DIRECTION, WIDTH, GAP = range(4)
#: No context lies nearer than this, so that a fast decoder can take so many symbols at once.
GROUP = 32

#: The context of the symbol that follows these.
Context = Callable[[list[int]], int]


def wrapped(number: int) -> int:
    """As a signed integer of 64 bits."""
    return (number + 2**63) % 2**64 - 2**63


def read_numbers(
    reader: Reader, count: int, contexts: int, context: Context
) -> tuple[list[int], list[int]]:
    """The symbols, and the numbers."""
    message, length = Message(reader), GROUP * divide_up(count, GROUP)
    bins = read_bins(message)
    tree = TreeReader(message.side_info, Shape(len(bins), contexts), length).read()
    message.finish()
    symbols = read_symbols(Reader(reader.stream()), tree, length, contexts, context)[:count]
    raw = Bits(Reader(reader.stream()))
    numbers = [wrapped(low + raw.take(bits)) for low, bits in map(bins.__getitem__, symbols)]
    raw.source.finish()
    return symbols, numbers


def read_bins(message: Message) -> list[tuple[int, int]]:
    """Each one's least number and its bits. They spread up and down from zero."""
    side, bins, edges, widths = message.side_info.take, [], [0, 0], [0, 0]
    for _ in range(side(BIN_COUNT, 255) + 1):
        is_down = side(DIRECTION, 1)
        bits = widths[is_down] = widths[is_down] + unzigzag(side(WIDTH, 128))
        require(0 <= bits <= 64)
        size = side(GAP, 64)
        gap = unzigzag((1 << size - 1) + message.bits.take(size - 1)) if size else 0
        low = edges[1] - gap - (1 << bits) if is_down else edges[0] + gap
        edges[is_down] = low if is_down else low + (1 << bits)
        bins.append((low, bits))
    return bins


def read_symbols(
    code: Reader, tree: Tree, length: int, contexts: int, context: Context
) -> list[int]:
    if len(tree.root.symbols) == 1:
        code.finish()
        return tree.root.symbols * length
    fineness = min(max((8 * length // contexts).bit_length() - 1, 8), 12)
    nodes = [tree.node(first, 0) for first in range(contexts)]
    edges = [coarse_edges(node, fineness) for node in nodes]
    states = [State(code) for _ in range(8 if length < 1 << 14 else 32)]
    symbols: list[int] = []
    for at in range(length):
        own = context(symbols)
        symbols.append(nodes[own].symbols[states[at % len(states)].take(edges[own])])
    for state in states:
        state.finish()
    code.finish()
    return symbols


def coarse_edges(node: Node, fineness: int) -> list[int]:
    """Each entry has one of 2^`fineness` cells, and a share of the others by its weight."""
    shared, passed = (
        (1 << fineness) - len(node.symbols),
        accumulate(node.weights.values(), initial=0),
    )
    cells = (kept + weight * shared // node.weight for kept, weight in enumerate(passed))
    return [cell << PRECISION - fineness for cell in cells]
