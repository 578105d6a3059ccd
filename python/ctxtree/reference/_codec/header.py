"""What the encoder learns of a block by a quick survey, and tells the decoder first."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from ctxtree.reference._codec import x86
from ctxtree.reference._codec.range_coder import Coder
from ctxtree.reference._codec.routes import (
    LATIN_SHORTCUTS,
    Byte,
    Fork,
    Routes,
    Shortcuts,
    Target,
    choose_shortcuts,
)

MIN_LENGTH_FOR_OWN_SHORTCUTS = 1 << 17
STRIDE_BITS = 11
MIN_STRIDE = 2
DEFAULT_STRIDE = 4
"""Serves data without a stride: 32-bit fields are the commonest."""


class Header(NamedTuple):
    is_text: bool = True
    is_x86: bool = False
    stride: int = DEFAULT_STRIDE
    shortcuts: Shortcuts | None = None


def code_header(coder: Coder, header: Header) -> Header:
    """Write `header`, or read one in its place."""
    is_text = bool(coder.code_plain(header.is_text, 1))
    is_x86, stride, shortcuts = False, DEFAULT_STRIDE, None
    if not is_text:
        is_x86 = bool(coder.code_plain(header.is_x86, 1))
        excess = header.stride - MIN_STRIDE
        stride = MIN_STRIDE + coder.code_plain(excess, STRIDE_BITS)
    if coder.code_plain(header.shortcuts is not None, 1):
        shortcuts = header.shortcuts or LATIN_SHORTCUTS
        if not coder.code_plain(shortcuts == LATIN_SHORTCUTS, 1):
            shortcuts = tuple(code_target(coder, target) for target in shortcuts)
    return Header(is_text, is_x86, stride, shortcuts)


def code_target(coder: Coder, target: Target) -> Target:
    value = target.value if isinstance(target, Byte) else target.number
    if coder.code_plain(isinstance(target, Byte), 1):
        return Byte(coder.code_plain(value, 8))
    return Fork(coder.code_plain(value, 4))


def survey(block: bytes) -> Header:
    counts = Counter(block)
    controls = sum(counts[byte] for byte in [*range(1, 9), *range(14, 27)])
    # Zeros alone do not tell: an archive of text files is padded with them.
    lone_zeros = sum(byte == 0 != after for byte, after in pairwise(block))
    is_text = 50 * (controls + lone_zeros) <= len(block)

    is_short = len(block) < MIN_LENGTH_FOR_OWN_SHORTCUTS
    candidate = LATIN_SHORTCUTS if is_short else choose_shortcuts(counts)
    forks = sum(count * len(Routes(candidate).leaves(byte)) for byte, count in counts.items())
    # The plain route takes 20 tenths of a fork a byte, and suits binary fields better.
    shortcuts = candidate if 10 * forks < (19 if is_text else 15) * len(block) else None
    if is_text:
        return Header(shortcuts=shortcuts)
    return Header(is_text, x86.is_code(block), find_stride(block), shortcuts)


def find_stride(block: bytes) -> int:
    """The distance at which bytes that begin a run recur most often, in samples of the block."""
    sample_length = 2048
    longest = min(len(block) // 16, 1 << STRIDE_BITS)
    samples = min(max(len(block) // (16 * sample_length), 1), 16)
    run_starts: list[int] = []
    for sample in range(samples):
        start = longest + (2 * sample + 1) * (len(block) - longest) // (2 * samples + 1)
        positions = range(start, min(start + sample_length, len(block)))
        run_starts += (at for at in positions if block[at] != block[at - 1])

    best, best_score = DEFAULT_STRIDE, 0
    for distance in range(MIN_STRIDE, longest):
        score = sum(block[at] == block[at - distance] for at in run_starts)
        # A multiple of the true length scores about as well, so a longer one must win clearly.
        if score > best_score + best_score // 8:
            best, best_score = distance, score
    return best
