"""The algorithms in plain Python: slow, short, and the place to learn them from.

Nothing here uses the extension. `ctxtree verify` checks that both give the same numbers.
"""

from ctxtree._alphabet import chars_to_dict
from ctxtree.reference import counters
from ctxtree.reference._arithmetic import arithmetic_dec_offline, arithmetic_enc_offline
from ctxtree.reference._backoff import BackoffCTW
from ctxtree.reference._codec import compress, decompress
from ctxtree.reference._predictors import (
    prob_ctw_seq,
    prob_lz_seq,
    prob_mixture_iid_seq,
    prob_mixture_markov_seq,
)

__all__ = [
    "BackoffCTW",
    "arithmetic_dec_offline",
    "arithmetic_enc_offline",
    "chars_to_dict",
    "compress",
    "counters",
    "decompress",
    "prob_ctw_seq",
    "prob_lz_seq",
    "prob_mixture_iid_seq",
    "prob_mixture_markov_seq",
]
