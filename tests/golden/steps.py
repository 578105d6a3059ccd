"""Recipes for the golden archives that have steps: UTF-16, and near and far copies."""

from functools import partial

import samples
from archives import expectation
from samples import Dice

import ctxtree
from ctxtree.verify._golden import contents

#: A released archive of a table, whose data is the reference of the patches.
BASE = "quick-table"


def edited(dice, lines):
    """The next day's dump: cells change, and rows come, go and move."""
    lines = list(lines)
    for _ in range(4):
        at = dice.below(len(lines))
        lines[at] = lines[at].replace(b",", b",%d" % dice.below(99), 1)
        lines.insert(dice.below(len(lines)), lines.pop(dice.below(len(lines))))
    lines[dice.below(len(lines))] = samples.noise(dice, 70, b"abcdefgh,") + b"\n"
    return lines


def dumps(days):
    dice = Dice(9)
    tables = [samples.ledger(dice, 7000).splitlines(keepends=True)[:-1]]
    while len(tables) < days:
        tables.append(edited(dice, tables[-1]))
    return b"".join(map(b"".join, tables))


def near():
    return ctxtree.compress(data := dumps(6), 1), expectation(data)


def far():
    archive = ctxtree.compress(data := dumps(6), 1, block_size=5000, long=True)
    return archive, {**expectation(data), "seek": 30_000, "lines": data.count(b"\n")}


def long_copy():
    """The low bits of a length from 2^20 on are plain."""
    data = dumps(2) * 90
    return ctxtree.compress(data, 1, long=True), expectation(data)


def utf_16():
    """Each order of bytes, with a mark and without; an odd length; and copies within."""
    text = samples.prose(Dice(10), 600).decode(errors="ignore") + "漢字 \U0001f600 \ud800\n"
    blocks = [
        (mark + text).encode(encoding, "surrogatepass")
        for encoding in ("utf-16-le", "utf-16-be")
        for mark in ("", "\ufeff")
    ]
    blocks += blocks[0] + b"!", dumps(5).decode().encode("utf-16")
    archive = b"".join(ctxtree.compress(block, 1) for block in blocks)
    return archive, expectation(b"".join(blocks))


def patch(change, **options):
    old = contents(BASE)
    data = b"".join(change(Dice(11), old.splitlines(keepends=True)[:150]))
    return ctxtree.compress(data, reference=old, **options), {"base": BASE, **expectation(data)}


def dated(_, lines):
    """The same edit in every row is soon guessed."""
    return [line.replace(b"EUR", b"USD") for line in lines]


def shuffled(dice, lines):
    return sorted(lines, key=lambda _: dice.uniform())


def with_text(dice, lines):
    """From level 4 on, a little new text stands in the code of the copies."""
    first, middle, last = (samples.prose(dice, 80) for _ in range(3))
    return [first, *lines[:70], middle, *lines[70:], last]


def twice(dice, lines):
    """It copies from the reference, and from its own earlier blocks."""
    return [*edited(dice, lines), samples.ledger(dice, 3000)] * 2


RECIPES = {
    "archives/steps-near.ctz": near,
    "archives/steps-far.ctz": far,
    "archives/steps-long-copy.ctz": long_copy,
    "archives/steps-utf-16.ctz": utf_16,
    "patches/same.ctz": partial(patch, lambda _, lines: lines, level=1),
    "patches/dated.ctz": partial(patch, dated, level=1),
    "patches/shuffled.ctz": partial(patch, shuffled, level=1),
    "patches/text.ctz": partial(patch, with_text, level=5),
    "patches/blocks.ctz": partial(patch, twice, level=1, long=True, block_size=6000),
}
