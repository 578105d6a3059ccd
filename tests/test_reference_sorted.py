"""The twin of the sorted model against the extension."""

import math
import random

import pytest

from ctxtree.reference._codec import odds, sorted_model
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.reader import leb128
from ctxtree.reference._codec.sorted_model import block_sort, digits

TEXT = b"the cat sat on the mat, and the cat ate the rat. " * 2


@pytest.fixture
def agree(twin_of):
    return lambda data: twin_of(Model.SORTED).read_back(data, 3, is_low_on_memory=True)


def prose():
    """Words of every kind. A block needs 200 kB to have any, and repeats make that quick."""
    draw = random.Random(0)
    words = ["a", "I", "1859", "naïve", "Ahab", "long" * 20, "z" * 63, "interleaving", "unleaving"]
    words += ["".join(draw.choices("etaoinshr", k=draw.randint(2, 9))) for _ in range(400)]
    marks = [" "] * 9 + [", ", ".\n", "  ", '!"\r\n', "\0"]
    chosen = draw.choices(words, [1 / rank for rank in range(1, len(words) + 1)], k=2000)
    page = "".join(word + draw.choice(marks) for word in chosen)
    return (page * (200_000 // len(page) + 1) + "spelled out").encode()


def test_bytes(agree):
    agree(TEXT)


def test_words(agree):
    assert len(agree(prose())) < 4000


@pytest.mark.parametrize("length", [100, 5000])
def test_one_symbol(agree, length):
    agree(b"z" * length)


def test_repeats_far_and_overlapping(agree):
    part = bytes(random.Random(0).choices(range(256), k=700))
    assert len(agree(part + b"ab" * 400 + part[100:] + b"!" + part[:500])) < 1200


@pytest.mark.parametrize("length", [16_383, 16_384, 16_385])
def test_the_larger_table_and_a_second_chain(agree, length):
    agree(bytes(random.Random(0).choices(range(200, 256), [0.6**n for n in range(56)], k=length)))


def test_random_digits(agree):
    assert agree(random.Random(0).randbytes(1 << 17).hex().encode()).startswith(digits.MARK)


def test_no_data():
    assert sorted_model.decode(b"", 0) == b""


def test_real_text(agree, corpora):
    agree((corpora / "calgary/book2").read_bytes()[:200_000])


def test_damage(twin_of):
    twin, data = twin_of(Model.SORTED), TEXT * 9 + b"The end."
    payload = twin.read_back(data, 3, is_low_on_memory=True)
    assert twin.refusals(payload, len(data), 60) > 50
    for length in len(data) - 1, len(data) + 1:
        assert twin.refuses(payload, length)


def test_damaged_digits():
    """Two bytes have equal shares, so each `a` halves the state."""
    frequencies = bytes(97) + leb128(1 << 14) * 2 + bytes(157)
    code = frequencies + (digits.LEAST_STATE << 3).to_bytes(8, "little")
    assert digits.decode(code, 3) == b"aaa"
    spare_word = frequencies + bytes(4) + code[-8:]
    for bad, length in (code, 2), (code, 4), (code[:-1], 3), (b"\1" + code[1:], 3), (spare_word, 3):
        with pytest.raises(Unreadable):
            digits.decode(bad, length)


def test_wrong_entry_rows_are_refused():
    assert bytes(block_sort.inverse(b"annbaa", [4])) == b"banana"
    assert block_sort.inverse([7] * 20_000, [20_000, 3616]) == [7] * 20_000
    for column, rows in (b"annbaa", [0]), (b"annbaa", [1]), ([7] * 20_000, [20_000, 3615]):
        with pytest.raises(Unreadable):
            block_sort.inverse(column, rows)


def test_the_chances_do_not_depend_on_the_last_bits_of_exp():
    exact = (65536 / (1 + math.exp((1023.5 - step) / 92)) for step in range(odds.STEPS))
    assert min(abs(chance % 1 - 0.5) for chance in exact) > 1e-3
