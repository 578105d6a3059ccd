"""One instance of each code."""

from types import MappingProxyType

from ctxtree.codes import _wallace, _words

unary = _words.Unary()
log_star = _words.LogStar()
log_star_compact = _words.LogStarCompact()
elias_gamma = _words.EliasGamma()
elias_delta = _words.EliasDelta()
elias_omega = _words.EliasOmega()
wallace = _wallace.Wallace()

_ALL = (unary, log_star, log_star_compact, elias_gamma, elias_delta, elias_omega, wallace)

CODES = MappingProxyType({code.name: code for code in _ALL})
"""Every code, by name."""
