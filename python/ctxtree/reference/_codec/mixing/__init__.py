"""The engine of the byte and word models: contexts, a tree over them, matchers and a mixer.

A model gives it a `Language` and a `Profile`, and a `Pass` codes the block.
"""

from ctxtree.reference._codec.mixing.coding import Pass
from ctxtree.reference._codec.mixing.language import Fork, Language, Symbol, Target
from ctxtree.reference._codec.mixing.profile import Profile

__all__ = ["Fork", "Language", "Pass", "Profile", "Symbol", "Target"]
