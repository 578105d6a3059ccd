"""The engine of the byte and word models: contexts, a tree over them, matchers and a mixer.

1. A model gives it a `language`, which routes each symbol through a few choices among 16, and a
   `profile` of contexts and fitted numbers. `coding` then goes through the block.
2. `predictor` gives the chance of each bit of such a choice. Contexts made of `features` find
   their `counters` in the `slots`, `weighting` joins the nested ones, and the `mixer` adds them
   all to the guess of each `repeat`.
"""

from ctxtree.reference._codec.mixing.coding import Pass
from ctxtree.reference._codec.mixing.language import Fork, Language, Symbol, Target
from ctxtree.reference._codec.mixing.profile import Profile

__all__ = ["Fork", "Language", "Pass", "Profile", "Symbol", "Target"]
