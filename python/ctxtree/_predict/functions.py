"""The predictors as functions over a whole sequence, and arithmetic coding from their results.

Each `prob_*` function returns shape (n + 1, M); row t is the distribution after t symbols. Its
alphabet is named `abc` or `char_to_index`, as the caller likes.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctxtree._alphabet import Alphabet, AlphabetLike, Symbols
from ctxtree._arguments import (
    DEFAULT_ALPHA,
    Floats,
    check_alpha,
    check_bits,
    check_depth,
    check_rows,
    either_alphabet,
)
from ctxtree._native import tree as native
from ctxtree._predict.ctw import CTW
from ctxtree._predict.models import LZ78, Markov


def prob_mixture_iid_seq(
    string: Symbols,
    abc: AlphabetLike | None = None,
    alpha: float = DEFAULT_ALPHA,
    *,
    beta: float | None = None,
    char_to_index: AlphabetLike | None = None,
) -> Floats:
    """Return the predictions of `Markov` of order 0, as `prob_ctw_seq` does for `CTW`.

    `beta` is another name for `alpha`.
    """
    return prob_mixture_markov_seq(string, abc, alpha, beta=beta, char_to_index=char_to_index)


def prob_mixture_markov_seq(
    string: Symbols,
    abc: AlphabetLike | None = None,
    alpha: float = DEFAULT_ALPHA,
    k: int = 0,
    init_state: Symbols | None = None,
    *,
    beta: float | None = None,
    char_to_index: AlphabetLike | None = None,
) -> Floats:
    """Return the predictions of `Markov` of order `k`, as `prob_ctw_seq` does for `CTW`.

    `init_state` gives the `k` symbols before the first, oldest first; the default repeats the
    alphabet's first. `beta` is another name for `alpha`.
    """
    alphabet, k = Alphabet(*either_alphabet(abc, char_to_index)), check_depth("k", k)
    context = alphabet.sequence(alphabet.context(init_state, k, "init_state"))
    model = Markov(alphabet, k, alpha=check_alpha(alpha, beta), context=context)
    return model._distributions(string)


def prob_lz_seq(
    string: Symbols, abc: AlphabetLike | None = None, *, char_to_index: AlphabetLike | None = None
) -> Floats:
    """Return the predictions of `LZ78`, as `prob_ctw_seq` does for `CTW`."""
    return LZ78(Alphabet(*either_alphabet(abc, char_to_index)))._distributions(string)


def prob_ctw_seq(
    string: Symbols,
    char_to_index: AlphabetLike | None = None,
    max_depth: int = 5,
    *,
    abc: AlphabetLike | None = None,
) -> Floats:
    """Return every prediction that `CTW` makes along `string`.

    The shape is (n + 1, M), and row t is the distribution after t symbols. Pass the alphabet as
    `char_to_index` or as `abc`.
    """
    alphabet = Alphabet(*either_alphabet(abc, char_to_index))
    return CTW(alphabet, check_depth("max_depth", max_depth))._distributions(string)


def arithmetic_enc_offline(
    string: Symbols, char_to_index: AlphabetLike, dist_array: ArrayLike
) -> str:
    """Code symbol t with row t of `dist_array`; return the code as a str of 0 and 1.

    The code is less than 2 bits longer than -log2 P(string), and no code is a prefix of another.
    Each row must sum to 1 within 0.001. Probabilities are rounded to multiples of 2^-51, and a
    smaller one that is not 0 costs 51 bits.
    """
    alphabet = Alphabet(char_to_index, "char_to_index")
    columns = alphabet.columns(string, "string")
    rows = check_rows(dist_array, len(alphabet), len(columns))
    packed, bits = native.encode_rows(columns, rows.reshape(-1), len(alphabet))
    return (np.unpackbits(packed, count=bits) + np.uint8(ord("0"))).tobytes().decode()


def arithmetic_dec_offline(
    bits: str | ArrayLike, char_to_index: AlphabetLike, dist_array: ArrayLike
) -> Any:
    """Return the `len(dist_array) - 1` symbols that `bits` codes; any later bits are ignored."""
    alphabet = Alphabet(char_to_index, "char_to_index")
    values, rows = check_bits(bits), check_rows(dist_array, len(alphabet))
    packed = np.packbits(values).tobytes()
    return alphabet.sequence(
        native.decode_rows(packed, len(values), rows.reshape(-1), len(alphabet))
    )
