import copy
import itertools
import json
import math
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctxtree import codes, verify
from ctxtree._cli import main
from ctxtree.codes import _wallace

every_code = pytest.mark.parametrize("code", codes.CODES.values(), ids=codes.CODES)


def integers(code, bits):
    widths = st.integers(1, 12 if code is codes.unary else bits)
    return widths.flatmap(lambda width: st.integers(1 << width - 1, (1 << width) - 1))


def strings(length):
    return map("".join, itertools.product("01", repeat=length))


def test_published_tables():
    report = verify.run("codes")
    assert report.passed
    assert len(report.results) == 5


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (codes.log_star_compact, {1: "1", 2: "010", 4: "000100", 16: "00000010000"}),
        (codes.elias_gamma, {1: "1", 2: "010", 5: "00101", 17: "000010001"}),
        (codes.elias_delta, {1: "1", 2: "0100", 5: "01101", 17: "001010001"}),
        (codes.elias_omega, {1: "0", 2: "100", 7: "101110", 100: "1011011001000"}),
    ],
)
def test_known_words(code, words):
    assert {n: code.encode(n) for n in words} == words


@every_code
@given(data=st.data())
def test_words_round_trip_and_none_starts_another(code, data):
    m, n = data.draw(integers(code, 5000)), data.draw(integers(code, 5000))
    word = code.encode(n)
    assert (code.decode(word), code.length(n)) == (n, len(word))
    assert code.decode_all(word + code.encode(m)) == [n, m]
    assert not code.encode(n + 1).startswith(word)
    with pytest.raises(ValueError, match="cut short"):
        code.decode(word[: data.draw(st.integers(0, len(word) - 1))])
    with pytest.raises(ValueError, match=f"position {len(word)}, with bits left over"):
        code.decode(word + data.draw(st.text("01", min_size=1)))


@every_code
def test_exactly_the_words_decode(code):
    decoded = {}
    for bits in itertools.chain.from_iterable(map(strings, range(12))):
        try:
            decoded[bits] = code.decode(bits)
        except ValueError:
            continue
    assert decoded == {code.encode(n): n for n in range(1, 1 << 11) if code.length(n) < 12}
    assert not any(b.startswith(a) for a, b in itertools.pairwise(sorted(decoded)))


def test_unary_reaches_its_limit_and_no_further():
    limit = codes.unary.max_length
    word = codes.unary.encode(limit)
    assert codes.unary.decode(word) == limit
    assert codes.unary.unpack(codes.unary.pack([limit])).tolist() == [limit]
    with pytest.raises(ValueError, match="limit"):
        codes.unary.encode(limit + 1)
    with pytest.raises(ValueError, match="limit"):
        codes.unary.decode("1" + word)


def kraft_sum(code, widths):
    """Over all integers of these widths; their lengths depend on the width alone."""
    return sum(Fraction(1 << w - 1, 1 << code.length(1 << w - 1)) for w in widths)


def test_kraft_sums():
    assert sum(Fraction(codes.unary.probability(n)) for n in range(1, 41)) == 1 - Fraction(1, 2**40)
    assert kraft_sum(codes.elias_gamma, range(1, 41)) == 1 - Fraction(1, 2**40)
    assert kraft_sum(codes.elias_delta, range(1, 1024)) == 1 - Fraction(1, 2**10)
    # Each further link of a chain of lengths takes half of what is left.
    for code in (codes.log_star_compact, codes.elias_omega):
        sums = [kraft_sum(code, range(1, widest + 1)) for widest in (1, 2, 4, 16)]
        assert sums == [1 - Fraction(1, 2**links) for links in (1, 2, 3, 4)]
    # log* leaves 01 and 0000 unused, so it approaches 11/16.
    sums = [kraft_sum(codes.log_star, range(1, widest + 1)) for widest in (3, 7, 127)]
    assert sums == [Fraction(11, 16) - Fraction(1, 2**k) for k in (5, 6, 7)]


def test_wallace_kraft_sum_approaches_one():
    last, total = 0, 0
    for branches in range(700):
        trees = math.comb(2 * branches, branches) // (branches + 1)
        assert codes.wallace.length(last + 1) == 2 * branches + 1
        last += trees
        assert codes.wallace.length(last) == 2 * branches + 1
        total += Fraction(trees, 2 ** (2 * branches + 1))
    assert 1 - total == Fraction(math.comb(1400, 700), 4**700)


@given(integers(codes.wallace, 5000))
def test_lengths_agree_with_their_twins(n):
    assert codes.log_star_compact.length(n) == codes.elias_omega.length(n)
    assert _wallace._branches_of(n) == _wallace._size_of(n)[0]


def test_wallace_words_are_in_order():
    words = [codes.wallace.encode(n) for n in range(1, 700)]
    assert words == sorted(words, key=lambda word: (len(word), word))


def test_wallace_trees():
    assert codes.wallace.to_tree("10100") == ((), ((), ()))
    assert codes.wallace.from_tree([[[], []], []]) == "11000"
    for word in [codes.wallace.encode(3**200), "1" * 5000 + "0" * 5001]:
        assert codes.wallace.from_tree(codes.wallace.to_tree(word)) == word
    with pytest.raises(ValueError, match="node 2 must have 0 or 2 children, not 1"):
        codes.wallace.from_tree(((), ((),)))
    with pytest.raises(TypeError, match=r"node 1 .* not str"):
        codes.wallace.from_tree(("a", ()))
    with pytest.raises(ValueError, match="cut short"):
        codes.wallace.to_tree("110")
    endless = []
    endless += [endless, endless]
    with pytest.raises(ValueError, match="limit"):
        codes.wallace.from_tree(endless)


@every_code
def test_length_and_probability_take_arrays_and_any_size(code):
    values = [1, 2, 100, 2**64 - 1]
    for many in (values, np.array(values, np.uint64), [*values, 10**400]):
        assert code.length(many).tolist() == [code.length(n) for n in many]
        assert code.probability(many).tolist() == [code.probability(n) for n in many]
    assert code.length(np.ones((2, 3), int)).tolist() == [[1] * 3] * 2
    assert code.probability(np.int8(5)) == 2.0 ** -code.length(5)
    assert code.length(1 << 10**6) > 10**6


@every_code
@given(data=st.data())
def test_pack_holds_the_same_words(code, data):
    edges = [1] if code is codes.unary else [2**32 - 1, 2**32, 2**63, 2**64 - 1]
    values = data.draw(st.lists(integers(code, 64) | st.sampled_from(edges), max_size=40))
    packed = code.pack(values)
    words = "".join(map(code.encode, values))
    assert "".join(f"{byte:08b}" for byte in packed[2:-4]) == words + "0" * (-len(words) % 8)
    assert code.unpack(packed).tolist() == values


def test_packed_bytes_are_pinned():
    packed = [code.pack([1, 2, 3, 20]).hex() for code in codes.CODES.values()]
    assert packed == [
        "c0045bffff80cbdba289",
        "c1049189a00cf3735d",
        "c204a60500660e177a",
        "c304a6143af932a0",
        "c404a2950000d91f83",
        "c5044d4a00fdbe611a",
        "c6044a7100903d3c64",
    ]
    assert codes.unary.pack([1] * 300)[:3] == b"\xc0\xac\x02"


def test_pack_takes_any_collection_of_integers():
    code, values = codes.elias_delta, [1, 2, 3, 4]
    packed = code.pack(values)
    spaced = np.repeat(values, 2)[::2]
    arrays = [np.array(values, dtype) for dtype in ("i1", "u2", ">i8", "u8", object)]
    for same in [range(1, 5), iter(values), bytes(values), spaced, list(spaced), *arrays]:
        assert code.pack(same) == packed
    for data in (bytearray(packed), memoryview(packed)):
        assert code.unpack(data).tolist() == values


def test_pack_does_not_copy_its_input():
    values = np.ones(10**6, np.int64)
    tracemalloc.start()
    packed = codes.elias_gamma.pack(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * len(packed)


@every_code
def test_damage_to_packed_data_is_found(code):
    packed = code.pack([5, 1, 9, 30, 2])
    for bit in range(8 * len(packed)):
        damaged = bytearray(packed)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ValueError, match="byte"):
            code.unpack(damaged)
    for damaged in [packed + b"\0", *(packed[:end] for end in range(len(packed)))]:
        with pytest.raises(ValueError, match="byte"):
            code.unpack(damaged)


@every_code
@pytest.mark.parametrize(
    ("value", "error"),
    [(0, ValueError), (-3, ValueError), (2.0, TypeError), ("7", TypeError), (True, TypeError)],
)
def test_bad_integers_are_named(code, value, error):
    for call in (code.encode, code.length, code.probability):
        with pytest.raises(error, match=repr(value)):
            call(value)
    with pytest.raises(error, match=f"position 1 .*{value!r}"):
        code.pack([1, value])
    with pytest.raises(error, match=f"position 0 .*{value!r}"):
        code.pack(np.array([value]))


@pytest.mark.parametrize(
    ("call", "argument", "error", "message"),
    [
        (codes.unary.encode, 10**12, ValueError, "1000000000000 would pass the limit"),
        (codes.unary.pack, [1, 10**12], ValueError, "position 1 holds 1000000000000"),
        (codes.wallace.encode, 1 << 300_000, ValueError, "300001 bits would pass the limit"),
        (codes.wallace.decode, "1" * 200_000 + "0" * 200_001, ValueError, "limit"),
        (codes.elias_delta.decode, codes.elias_gamma.encode(10**12), ValueError, "limit"),
        (codes.elias_omega.decode, "1" * 70_000, ValueError, "limit"),
        (codes.log_star.decode, "0001011" + "0" * 200, ValueError, "limit"),
        (codes.log_star.decode, "0110", ValueError, "position 0 starts with 01,"),
        (codes.log_star.decode_all, "1000010", ValueError, "position 1 starts with 0000"),
        (codes.elias_gamma.decode, "01_1", ValueError, "position 2 holds '_'"),
        (codes.elias_gamma.decode, b"1", TypeError, "not bytes"),
        (codes.elias_gamma.encode, -(10**5000), ValueError, "negative integer of 16610 bits"),
        (codes.elias_gamma.pack, [1, 2**64], ValueError, f"position 1 holds {2**64}"),
        (codes.elias_gamma.pack, 5, TypeError, "collection"),
        (codes.elias_gamma.pack, np.ones((2, 2), int), ValueError, "one dimension"),
        (codes.elias_gamma.pack, np.ma.array([1, 2], mask=[0, 1]), ValueError, "masked"),
        (codes.elias_gamma.unpack, "101", TypeError, "not str"),
        (codes.wallace.unpack, codes.unary.pack([1]), ValueError, "packed with unary"),
    ],
    ids=itertools.count(),
)
def test_refusals(call, argument, error, message):
    with pytest.raises(error, match=message):
        call(argument)


@every_code
def test_codes_survive_pickling(code):
    assert pickle.loads(pickle.dumps(code)) is copy.deepcopy(code) is code


def test_plot_draws_each_length():
    *curves, _ = codes.plot_lengths(1000).axes[0].lines
    assert [curve.get_label() for curve in curves] == list(codes.CODES)
    assert [curve.get_ydata()[-1] for curve in curves] == [1000, 21, 17, 19, 16, 17, 17]


def test_command_encodes_decodes_and_plots(capsys, tmp_path):
    assert main(["code", "log*", "4"]) == 0
    assert capsys.readouterr().out.split()[4:] == ["log_star", "4", "7", "0001100"]
    assert main(["code", "wallace", "--decode", "100 0", "11000", "--json"]) == 0
    assert [row["n"] for row in json.loads(capsys.readouterr().out)] == [2, 1, 4]
    assert main(["code", "all", "9" * 5000]) == 0
    assert capsys.readouterr().out.count("(long)") == 1
    assert main(["code", "all", "--plot", str(tmp_path / "lengths.png")]) == 0
    assert (tmp_path / "lengths.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("unary 0", "not 0"),
        ("unary -4", "not -4"),
        ("unary 1.5", "'1.5' is not an integer"),
        ("unary 1000000000000", "limit"),
        ("unary", "give integers"),
        ("unary -d 11", "cut short"),
        ("all -d 1", "one code"),
        ("golomb 1", "choose from unary"),
    ],
)
def test_command_reports_bad_input(arguments, message, capsys):
    assert main(["code", *arguments.split()]) == 1
    assert message in capsys.readouterr().err


def test_a_word_may_be_written_with_spaces():
    assert codes.log_star.decode("00 01 001 10000") == 16
    assert codes.elias_gamma.decode_all(" 010\n1 00101") == [2, 1, 5]
    assert codes.wallace.to_tree("1 0 0") == ((), ())
