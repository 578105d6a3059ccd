"""The counter ladder: estimators of the next bit in one context, a fitter and a quantizer.

The rungs, in order, are `Counts`, `DecayedCounts`, `Linear`, `Delayed`, `TwoPointSSE`, `SSE`,
`Contextual`, `FSM` and `MultiSSE`. `Mix` blends counters in fixed shares.
"""

from ctxtree.counters._base import Counter
from ctxtree.counters._combined import Mix, MultiSSE
from ctxtree.counters._data import ContextBits
from ctxtree.counters._delayed import SSE, Contextual, Delayed, TwoPointSSE
from ctxtree.counters._fsm import FSM, quantize
from ctxtree.counters._optimize import optimize
from ctxtree.counters._simple import Counts, DecayedCounts, Linear

__all__ = [
    "FSM",
    "SSE",
    "ContextBits",
    "Contextual",
    "Counter",
    "Counts",
    "DecayedCounts",
    "Delayed",
    "Linear",
    "Mix",
    "MultiSSE",
    "TwoPointSSE",
    "optimize",
    "quantize",
]

# Pickles name a class or function by its module, so they must name the one that never moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
