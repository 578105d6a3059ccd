"""One decision stands for a value that its context has had several times in a row."""

from collections import Counter
from collections.abc import Callable

from ctxtree.reference._codec.copies.values import Field
from ctxtree.reference._codec.odds import decide, place_of
from ctxtree.reference._codec.range_coder import Coder

BITS = 11
MIN_RUN, MAX_RUN = 4, 15
RATE = 2


class Guesses:
    def __init__(self, coder: Coder) -> None:
        self.coder = coder
        self.entries = [(0, 0)] * (1 << BITS)
        """The last value, and how many times it has come back."""
        self.odds = Counter[tuple[Field, int]]()

    def read(self, field: Field, key: int, in_full: Callable[[], int]) -> int:
        place, is_right = place_of(key << 4 | field, BITS), 0
        guess, run = self.entries[place]
        if run >= MIN_RUN:
            is_right, error = decide(self.coder, self.odds[field, run])
            self.odds[field, run] += error >> RATE
        value = guess if is_right else in_full()
        self.entries[place] = value, min(run + 1, MAX_RUN) if value == guess else 0
        return value
