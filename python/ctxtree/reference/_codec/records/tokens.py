"""A value's first symbol, its *token*: how the value is named, and how long that name's number is.

Each constant is the first token of one kind of name. The length in bits is added to it.
"""

MAX_GUESSES = 4
#: The most factors of its unit that an encoder takes out of a residual.
MAX_POWER = 18

#: By its rank among the recent values of a pool.
RANK = MAX_GUESSES
#: By its place in a list of values that came before.
PLACE = RANK + 9
#: As a string, by how far back it first appeared; 0 for a new one.
STRING = PLACE + 21
#: By its residual. For each power, signed lengths from -64 to 64 stand in order, so that near
#: residuals share their first decisions.
RESIDUAL, RESIDUALS = STRING + 33, 64 + 1 + 64
TOKENS = RESIDUAL + RESIDUALS * (MAX_POWER + 1)
TOKEN_BITS = 12
