"""One instance of each code."""

from types import MappingProxyType

from ctxtree.codes import _wallace, _words

unary = _words.Unary()
"""n - 1 ones, then a zero."""
log_star = _words.LogStar()
"""n in binary, before it its length, before that the length's length, down to 2.

A length starts with 0 in place of its 1. No word starts 01 or 0000, so the Kraft sum is 11/16.
"""
log_star_compact = _words.LogStarCompact()
"""`log_star` with each length less one, down to 1, which leaves no string unused."""
elias_gamma = _words.EliasGamma()
"""n in binary, after a zero for each digit but the first."""
elias_delta = _words.EliasDelta()
"""The length of n in the gamma code, then n in binary without its leading 1."""
elias_omega = _words.EliasOmega()
"""n in binary, before it its length less one, and so on down to two digits; then a zero."""
wallace = _wallace.Wallace()
"""The n-th full binary tree in preorder, 1 for a branch and 0 for a leaf.

`wallace.to_tree(word)` returns the shape, in which a leaf is `()` and a branch is `(left, right)`.
`wallace.from_tree(shape)` returns the word.
"""

_ALL = (unary, log_star, log_star_compact, elias_gamma, elias_delta, elias_omega, wallace)

CODES = MappingProxyType({code.name: code for code in _ALL})
"""Every code, by name."""
