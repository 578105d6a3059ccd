"""Message lengths, in bits: multinomial codes, distributions on integers, and choosing one."""

from ctxtree.mml._distribution import Distribution
from ctxtree.mml._geometric import Geometric, GeometricMixture
from ctxtree.mml._multinomial import (
    TwoPartCode,
    adaptive_decode,
    adaptive_encode,
    adaptive_factors,
    adaptive_length,
    adaptive_probability,
    combinatorial_length,
    two_part_code,
    two_part_length,
)
from ctxtree.mml._poisson import Poisson, PoissonProcess
from ctxtree.mml._priors import InverseQuadratic, Rissanen, Uniform
from ctxtree.mml._rank import Candidate, rank

__all__ = [
    "Candidate",
    "Distribution",
    "Geometric",
    "GeometricMixture",
    "InverseQuadratic",
    "Poisson",
    "PoissonProcess",
    "Rissanen",
    "TwoPartCode",
    "Uniform",
    "adaptive_decode",
    "adaptive_encode",
    "adaptive_factors",
    "adaptive_length",
    "adaptive_probability",
    "combinatorial_length",
    "rank",
    "two_part_code",
    "two_part_length",
]

# Pickles name a class or function by its module, so they must name the one that never moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
