"""Published words of the codes for integers, and the adaptive code's worked example."""

import math
from fractions import Fraction
from functools import partial

from ctxtree import codes, mml
from ctxtree.verify._check import Checks, expect_close, expect_equal, load_vectors


def checks() -> Checks:
    vectors = load_vectors("codes")
    for name in ("unary", "log_star", "wallace"):
        table = {int(n): word for n, word in vectors[name].items()}
        yield f"{name} words", partial(_check_words, codes.CODES[name], table)
    example = vectors["adaptive"]
    yield "adaptive code's factors", partial(_check_factors, example["string"], example["factors"])
    probability = Fraction(example["probability"])
    yield (
        "adaptive and combinatorial lengths",
        partial(_check_lengths, example["string"], probability),
    )


def _check_words(code: codes.Code, table: dict[int, str]) -> None:
    for n, word in table.items():
        expect_equal((code.encode(n), code.length(n), code.decode(word)), (word, len(word), n))
    packed = code.pack(list(table))
    packed_bits = "".join(f"{byte:08b}" for byte in packed[2:-4])
    expect_equal(packed_bits.rstrip("0"), "".join(table.values()).rstrip("0"))
    expect_equal(code.unpack(packed).tolist(), list(table))


def _check_factors(string: str, factors: list[str]) -> None:
    expect_equal(mml.adaptive_factors(string), [Fraction(factor) for factor in factors])


def _check_lengths(string: str, probability: Fraction) -> str:
    expect_equal(mml.adaptive_probability(string), probability)
    found = [mml.adaptive_length(string), mml.combinatorial_length(string)]
    return expect_close(found, [-math.log2(probability)] * 2, 1e-12)
