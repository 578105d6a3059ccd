"""Prefix codes for the integers from 1 up."""

from types import MappingProxyType as _MappingProxyType

from ctxtree.codes import _wallace, _words
from ctxtree.codes._code import Code
from ctxtree.codes._plot import plot_lengths

__all__ = [
    "CODES",
    "Code",
    "elias_delta",
    "elias_gamma",
    "elias_omega",
    "log_star",
    "log_star_compact",
    "plot_lengths",
    "unary",
    "wallace",
]

unary = _words.Unary()
log_star = _words.LogStar()
log_star_compact = _words.LogStarCompact()
elias_gamma = _words.EliasGamma()
elias_delta = _words.EliasDelta()
elias_omega = _words.EliasOmega()
wallace = _wallace.Wallace()

_ALL = (unary, log_star, log_star_compact, elias_gamma, elias_delta, elias_omega, wallace)

CODES = _MappingProxyType({code.name: code for code in _ALL})
"""Every code, by name."""
