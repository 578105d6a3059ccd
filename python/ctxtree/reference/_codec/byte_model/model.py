"""Turns a block into a payload, and back."""

from collections.abc import Sequence

from ctxtree.reference._codec.byte_model import x86
from ctxtree.reference._codec.byte_model.header import Header, choose_header, code_header
from ctxtree.reference._codec.byte_model.history import History
from ctxtree.reference._codec.byte_model.profiles import DEFAULT, STRONGEST, Profiles
from ctxtree.reference._codec.byte_model.routes import Routes
from ctxtree.reference._codec.mixing import Language, Pass, Target
from ctxtree.reference._codec.range_coder import Coder, Decoder, Encoder


def encode(block: bytes, profiles: Profiles = DEFAULT) -> bytes:
    encoder = Encoder()
    header = code_header(encoder, choose_header(block))
    coding = start_pass(encoder, profiles, header, len(block))
    for byte in x86.forward(block) if header.is_x86 else block:
        coding.code(byte)
    return encoder.finish()


def decode(payload: bytes, length: int, profiles: Profiles = DEFAULT) -> bytes:
    decoder = Decoder(payload)
    header = code_header(decoder, Header())
    block = bytes(start_pass(decoder, profiles, header, length).decode())
    return x86.inverse(block) if header.is_x86 else block


def decode_strongest(payload: bytes, length: int) -> bytes:
    return decode(payload, length, STRONGEST)


def start_pass(coder: Coder, profiles: Profiles, header: Header, length: int) -> Pass:
    profile = profiles.text if header.is_text else profiles.binary
    return Pass(coder, profile, Bytes(header, length), length)


class Bytes(Language):
    features: History

    def __init__(self, header: Header, length: int) -> None:
        self.routes = Routes(header.shortcuts)
        self.first_fork = self.routes.first.number
        self.features = History(length, header.stride)

    def leaf(self, fork: int, symbol: int) -> int | None:
        return self.routes.leaves[symbol].get(fork)

    def target(self, fork: int, leaf: int) -> Target:
        return self.routes.target(fork, leaf)

    def advance(self, past: Sequence[int]) -> None:
        self.features.advance(past)
