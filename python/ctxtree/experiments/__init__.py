"""How far universal predictors fall behind a source that they do not know."""

from ctxtree.experiments._real_data import DNA, ENGLISH, FRENCH, Comparison, compare_on_texts
from ctxtree.experiments._redundancy import AlphaSweep, Redundancy, alpha_sweep, minimax_redundancy

__all__ = [
    "DNA",
    "ENGLISH",
    "FRENCH",
    "AlphaSweep",
    "Comparison",
    "Redundancy",
    "alpha_sweep",
    "compare_on_texts",
    "minimax_redundancy",
]
