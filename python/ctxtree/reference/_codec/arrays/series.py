"""From residuals to latents, and from those and their corrections to elements."""

from collections.abc import Iterator

from ctxtree.reference._codec.arrays.coding import IDS, RANKS, Coding, Scale, positive, to_float
from ctxtree.reference._codec.arrays.numbers import GROUP, Context, read_numbers, wrapped
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.lexicon import Spacing, read_places
from ctxtree.reference._codec.quick.static_tree.message import Message
from ctxtree.reference._codec.quick.words import read_tokens
from ctxtree.reference._codec.reader import Reader

#: The symbol of the fill value, in a series that has one.
FILL = 0
WEIGHT_BITS = 12
BATCH = 512


def read_series(reader: Reader, width: int, count: int) -> list[int]:
    """The bits of each element, without a sign."""
    coding = Coding(reader, width, count)
    if coding.mapping in (RANKS, IDS):
        of_list = Coding(reader, width, coding.ranks)
        require(of_list.mapping not in (RANKS, IDS))
        coding.listed = read_elements(reader, of_list, coding.ranks)
    if coding.mapping == IDS:
        return read_ids(Message(reader), coding.listed, count)
    return read_elements(reader, coding, count)


def read_ids(message: Message, listed: list[int], count: int) -> list[int]:
    """As the tokens of a text, whose spellings play no part."""
    blank = read_places(message, [b""] * len(listed), [Spacing.PLAIN] * len(listed))
    lexicon = [it._replace(spelling=b"%d" % value) for it, value in zip(blank, listed, strict=True)]
    tokens = read_tokens(message, lexicon, count)
    require(len(tokens) == count)
    message.finish()
    return [int(token.spelling) for token in tokens]


def read_elements(reader: Reader, coding: Coding, count: int) -> list[int]:
    has_fill = coding.fill is not None
    choices = read_per_batch(reader, count, 4) if len(coding.filters) > 1 else []
    require(all(choice < len(coding.filters) for choice in choices))
    symbols, latents = read_numbers(reader, count, *read_neighbourhood(reader, count, has_fill))
    fills = [has_fill and symbol == FILL for symbol in symbols]
    if coding.filters:
        latents = list(predicted(coding, choices, latents, fills))
    corrections = read_corrections(reader, latents, fills)
    elements, scale = [], Scale(1, 0, 1)
    for at, (latent, correction) in enumerate(zip(latents, corrections, strict=True)):
        scale = coding.scales.get(at, scale)
        value = (coding.fill or 0) if fills[at] else coding.value(latent, scale) + correction
        elements.append(value % 256**coding.width)
    return elements


def read_per_batch(reader: Reader, count: int, bits: int) -> list[int]:
    """A field of so many `bits` for each batch, and then those that fill the last byte."""
    packed = reader.take(-(-count * bits // (8 * BATCH)))
    return [byte >> shift & (1 << bits) - 1 for byte in packed for shift in range(0, 8, bits)]


def read_neighbourhood(reader: Reader, count: int, has_fill: bool) -> tuple[int, Context]:
    """How many contexts the residuals have, and their rule."""
    if not (classes := reader.number(32)):
        return 1, lambda _: 0
    floor, slope = reader.number(0xFFFF), reader.number(0xFFFF)
    lags = [positive(reader, count) for _ in range(8)]
    require(min(lags) >= GROUP)

    def context(past: list[int]) -> int:
        around = [past[-lag] if lag <= len(past) else 0 for lag in lags]
        mask = sum(1 << bit for bit in range(4) if has_fill and around[bit] == FILL)
        if mask:
            return classes - 1 + mask
        excess = sum(around) - floor
        return min((excess * slope >> 16) + 1, classes - 1) if excess > 0 else 0

    return classes + 15 * has_fill, context


def predicted(
    coding: Coding, choices: list[int], residuals: list[int], fills: list[bool]
) -> Iterator[int]:
    past, unit = [0] * coding.reach, 0.0
    for at, residual in enumerate(residuals):
        if (scale := coding.scales.get(at)) and (own := scale.step / scale.divisor) != unit:
            scaled = (int(to_float(latent) * (unit / own)) for latent in past[-coding.reach :])
            past, unit = [min(max(latent, -(2**63)), 2**63 - 1) for latent in scaled], own
        bias, taps = coding.filters[choices[at // BATCH] if choices else 0]
        change = wrapped(bias + sum(weight * past[-lag] for lag, weight in taps))
        latent = wrapped(past[-1] + (change >> WEIGHT_BITS) + residual)
        if fills[at] and coding.partner:
            latent = wrapped(past[-1] + past[-coding.partner]) >> 1
        elif fills[at]:
            latent = coding.stand_in
        past.append(latent)
        yield latent


def read_corrections(reader: Reader, latents: list[int], fills: list[bool]) -> list[int]:
    """A float has more bits below a fixed step the smaller it is, so its size is the context."""
    if (top := reader.number(65) - 1) < 0:
        return [0] * len(latents)
    flags = read_per_batch(reader, len(latents), 1)
    places = [at for at in range(len(latents)) if flags[at // BATCH]]
    require(places)

    def context(past: list[int]) -> int:
        if len(past) >= len(places):
            return 0
        at = places[len(past)]
        return 32 if fills[at] else min(max(top - latents[at].bit_length(), 0), 31)

    corrections = dict(zip(places, read_numbers(reader, len(places), 33, context)[1], strict=True))
    return [corrections.get(at, 0) for at in range(len(latents))]
