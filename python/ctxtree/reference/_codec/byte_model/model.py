"""The byte model: turns a block into a payload, and back."""

from ctxtree.reference._codec.byte_model import x86
from ctxtree.reference._codec.byte_model.header import Header, choose_header, code_header
from ctxtree.reference._codec.byte_model.routes import Fork, Routes, Target
from ctxtree.reference._codec.fixed_point import U32
from ctxtree.reference._codec.mixing import profiles
from ctxtree.reference._codec.mixing.features import Features
from ctxtree.reference._codec.mixing.predictor import Guess, Predictor
from ctxtree.reference._codec.mixing.repeat import REFUTED, Repeat
from ctxtree.reference._codec.range_coder import Coder, Decoder, Encoder

STRETCH = 1024
"""The mixer's rates are set this many bytes apart."""


def encode(block: bytes) -> bytes:
    encoder = Encoder()
    header = code_header(encoder, choose_header(block))
    model = Model(encoder, header, len(block))
    for byte in x86.forward(block) if header.is_x86 else block:
        model.code(byte)
    return encoder.finish()


def decode(payload: bytes, length: int) -> bytes:
    decoder = Decoder(payload)
    header = code_header(decoder, Header())
    model = Model(decoder, header, length)
    block = bytes(model.code(0) for _ in range(length))
    return x86.inverse(block) if header.is_x86 else block


class Model:
    """One pass over a block, the same for encoding and decoding."""

    def __init__(self, coder: Coder, header: Header, block_length: int) -> None:
        self.coder = coder
        self.profile = profiles.TEXT if header.is_text else profiles.BINARY
        self.routes = Routes(header.shortcuts)
        self.features = Features(header.stride, block_length)
        self.repeat = Repeat(self.profile.min_repeat, block_length)
        self.predictor = Predictor(self.profile, self.features, block_length)
        self.past = bytearray()
        # The chance that a long repeat goes on, in units of 2^-32, by the log of its length.
        self.persistence = [U32 - (U32 >> log_length) for log_length in range(32)]

    def code(self, byte: int) -> int:
        """Write `byte`, or read one in its place."""
        if len(self.past) % STRETCH == 0:
            self.predictor.mixer.cool(len(self.past))
        expected = self.repeat.expected(self.past)
        if expected is None or self.repeat.length < self.profile.long_repeat:
            byte = self.code_forks(byte, expected, self.repeat.standing())
        elif self.code_whether_repeat_goes_on(byte == expected):
            byte = expected
        else:  # That the guess is wrong is worth knowing too.
            byte = self.code_forks(byte, expected, REFUTED)

        self.past.append(byte)
        self.repeat.advance(self.past)
        self.features.advance(self.past, self.repeat.expected(self.past))
        return byte

    def code_forks(self, byte: int, expected: int | None, standing: int) -> int:
        leaves = self.routes.leaves(byte)
        guessed_leaves = {} if expected is None else self.routes.leaves(expected)
        target: Target = self.routes.first
        while isinstance(fork := target, Fork):
            guess = Guess(guessed_leaves.get(fork), standing)
            is_later = fork != self.routes.first
            leaf = self.predictor.code(
                self.coder, fork.number, is_later, guess, leaves.get(fork, 0)
            )
            target = self.routes.target(fork, leaf)
        return fork.value

    def code_whether_repeat_goes_on(self, goes_on: bool) -> bool:
        """In a long repeat a byte takes one decision, without contexts."""
        log_length = self.repeat.length.bit_length() - 1
        chance = self.persistence[log_length]
        goes_on = bool(self.coder.code(goes_on, max(chance >> 16, 1)))
        # Breaks are rarer in longer repeats, so their chance is averaged over more bytes.
        slowness = min(log_length + 4, 16)
        chance += (U32 - chance) >> slowness if goes_on else -(chance >> slowness)
        self.persistence[log_length] = chance
        return goes_on
