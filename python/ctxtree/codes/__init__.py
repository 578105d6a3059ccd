"""Prefix codes for the integers from 1 up."""

from ctxtree.codes._catalog import (
    CODES,
    elias_delta,
    elias_gamma,
    elias_omega,
    log_star,
    log_star_compact,
    unary,
    wallace,
)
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
