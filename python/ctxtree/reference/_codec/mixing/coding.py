"""One pass over a block's symbols, the same for encoding and decoding."""

from ctxtree.reference._codec.fixed_point import U32
from ctxtree.reference._codec.mixing.language import Fork, Language, Target
from ctxtree.reference._codec.mixing.predictor import Guess, Predictor
from ctxtree.reference._codec.mixing.profile import Profile
from ctxtree.reference._codec.mixing.repeat import REFUTED, Repeat
from ctxtree.reference._codec.range_coder import Coder

STRETCH = 1024
"""The mixer's rates are set this many symbols apart."""


class Pass:
    def __init__(self, coder: Coder, profile: Profile, language: Language, length: int) -> None:
        self.coder = coder
        self.profile = profile
        self.language = language
        self.length = length
        self.repeats = [Repeat(search, length, language.width) for search in profile.repeats]
        self.predictor = Predictor(profile, language, length)
        self.past: list[int] = []
        # The chance that a long repeat goes on, in units of 2^-32, by the log of its length.
        self.persistence = [U32 - (U32 >> log_length) for log_length in range(32)]

    def decode(self) -> list[int]:
        """Read all the symbols."""
        for _ in range(self.length):
            self.code(0)
        return self.past

    def code(self, symbol: int) -> None:
        """Write `symbol`, or read one in its place, and add it to the past."""
        if len(self.past) % STRETCH == 0:
            self.predictor.mixer.cool(len(self.past))
        longest = self.repeats[0]
        expected = longest.expected(self.past)
        if expected is None or longest.length < self.profile.long_repeat:
            symbol = self.code_forks(symbol, is_refuted=False)
        elif self.code_whether_repeat_goes_on(symbol == expected):
            symbol = expected
        else:
            symbol = self.code_forks(symbol, is_refuted=True)

        self.past.append(symbol)
        for repeat in self.repeats:
            repeat.advance(self.past)
        expected = longest.expected(self.past)
        self.language.features.expected = 0 if expected is None else expected + 1
        self.language.advance(self.past)

    def code_forks(self, symbol: int, *, is_refuted: bool) -> int:
        language = self.language
        target: Target = Fork(language.first_fork)
        while isinstance(target, Fork):
            fork = target.number
            guesses = [self.guess(repeat, fork) for repeat in self.repeats]
            if is_refuted and guesses[0].leaf is not None:  # That it is wrong is worth knowing too.
                guesses[0] = Guess(guesses[0].leaf, REFUTED)
            leaf = self.predictor.code(self.coder, fork, guesses, language.leaf(fork, symbol) or 0)
            target = language.target(fork, leaf)
        return target.value

    def guess(self, repeat: Repeat, fork: int) -> Guess:
        expected = repeat.expected(self.past)
        leaf = None if expected is None else self.language.leaf(fork, expected)
        return Guess(leaf, 0 if leaf is None else repeat.standing())

    def code_whether_repeat_goes_on(self, goes_on: bool) -> bool:
        """In a long repeat a symbol takes one decision, without contexts."""
        log_length = self.repeats[0].length.bit_length() - 1
        chance = self.persistence[log_length]
        goes_on = bool(self.coder.code(goes_on, max(chance >> 16, 1)))
        # Breaks are rarer in longer repeats, so their chance is averaged over more symbols.
        slowness = min(log_length + 4, 16)
        chance += (U32 - chance) >> slowness if goes_on else -(chance >> slowness)
        self.persistence[log_length] = chance
        return goes_on
