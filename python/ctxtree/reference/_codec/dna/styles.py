"""Turns bases into *residues*, the letters of a sequence, by runs of one style.

A style is a byte. One of `TtUu` means bases, in that case and with that fourth letter. Any other
byte, such as `N`, stands for itself.
"""

from collections import defaultdict
from collections.abc import Iterator

from ctxtree.reference._codec.dna.numbers import Choice, Flag, Number
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader

ALPHABETS = {letters[3]: letters for letters in (b"ACGT", b"acgt", b"ACGU", b"acgu")}
GROUPS = (b"TU", b"tu", b"Nn")


def group_of(style: int) -> bytes | None:
    """Each group has statistics of its own, and all other styles share theirs."""
    return next((group for group in GROUPS if style in group), None)


def read_runs(decoder: Decoder) -> Iterator[tuple[int, int]]:
    """Each run's style and length. Styles tend to alternate, so a flag says if one returns."""
    returns: defaultdict[object, Flag] = defaultdict(Flag)
    styles: defaultdict[object, Choice] = defaultdict(Choice)
    lengths: defaultdict[object, Number] = defaultdict(Number)
    before, last = b"Tt"
    while True:
        if returns[group_of(last), group_of(before)].read(decoder):
            before, last = last, before
        else:
            before, last = last, styles[group_of(last)].read(decoder, 8)
        yield last, lengths[group_of(last)].read(decoder)


def read_residues(decoder: Decoder, bases: bytes, count: int) -> bytes:
    runs, unused = read_runs(decoder), Reader(bases)
    residues = bytearray()
    while len(residues) < count:
        style, length = next(runs)
        require(0 < length <= count - len(residues), "a run of residues has a wrong length")
        if alphabet := ALPHABETS.get(style):
            residues.extend(alphabet[base] for base in unused.take(length))
        else:
            residues += bytes([style]) * length
    unused.finish()
    return bytes(residues)
