"""Puts a block together from its residues and its lines of text, by runs of lines of one shape."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ctxtree.reference._codec.dna.numbers import Choice, Number
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader

ENDINGS = (b"\n", b"\r\n", b"\r", b"")
LAST_PLACE = 3


class Run(NamedTuple):
    lines: int
    width: int | None
    """The residues in each line, or None for lines of text."""
    ending: bytes


def read_runs(decoder: Decoder) -> Iterator[Run]:
    """A run's *place* counts the runs since the last text.

    So a sequence's header, full lines and last line each have statistics of their own.
    """
    kinds: defaultdict[tuple[int, int], Choice] = defaultdict(Choice)
    widths: defaultdict[tuple[int, bool], Number] = defaultdict(Number)
    counts: defaultdict[int, Number] = defaultdict(Number)
    place, kind, width = 0, 0, None
    while True:
        kind = kinds[place, kind].read(decoder, 3)
        ending, is_text = divmod(kind, 2)
        place = 0 if is_text else min(place + 1, LAST_PLACE)
        follows_blank = width == 0
        width = None if is_text else widths[place, follows_blank].read(decoder)
        yield Run(counts[place].read(decoder), width, ENDINGS[ending])


def read_lines(decoder: Decoder, text: bytes, residues: bytes, length: int) -> bytes:
    runs, texts, unused = read_runs(decoder), text.split(b"\n")[::-1], Reader(residues)
    block = bytearray()
    while len(block) < length:
        run = next(runs)
        require(run.lines > 0, "a run of lines is empty")
        for _ in range(run.lines):
            require(run.width is not None or texts, "its text has too few lines")
            line = (texts.pop() if run.width is None else unused.take(run.width)) + run.ending
            block += line
            require(line and len(block) + unused.remaining <= length, "a line has a wrong length")
    return bytes(block)
