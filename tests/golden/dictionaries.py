"""Recipes for the golden dictionaries, and for archives that need them.

An archive is made with the dictionary's golden file, which training need not give again.
"""

import zlib
from functools import partial

import samples
from archives import KIB, expectation, models_of
from drawn import EVERY_FEATURE, Draft
from objects import pickled, saved
from samples import Dice

import ctxtree
from ctxtree.verify._golden import load_dictionary


def events(seed, count):
    """Lines of JSON, whose words are the same for every seed."""
    language = samples.Language(Dice(0), words=12)
    language.dice = dice = Dice(seed)
    form = '{"user": %d, "action": "%s", "to": "%s", "ms": %d}\n'
    words = language.classes[1], language.classes[4]
    return [
        (form % (dice.below(40), *map(dice.favour, words), dice.below(90))).encode()
        for _ in range(count)
    ]


def letters(seed, count):
    """Texts of several lines. Their sentences recur too seldom to earn rows, and so are quoted."""
    language, dice = samples.Language(Dice(0), words=30), Dice(seed)
    sentences = [language.sentence() for _ in range(40)]
    language.dice = dice
    return ["\n".join([*dice.draw(sentences, 3), language.phrase()]).encode() for _ in range(count)]


def medley(dice, length):
    """Lines in which every feature changes, and copies of them with errors."""
    kinds = [
        lambda: events(dice.below(99), 1)[0],
        lambda: samples.ledger(dice, 200).split(b"\n")[0][:40] + b"\n",
        lambda: "a1=Bé;x|y\tKey2:9 z=\0,,\n".encode(),
    ]
    fresh = samples.fill(length // 2, lambda: dice.pick(kinds)())
    blurred = bytes(dice.pick(fresh) if dice.chance(0.05) else byte for byte in fresh)
    return fresh + blurred


MEDLEY = medley(Dice(2), 600)


def drawn(is_by_lines):
    draft = Draft(EVERY_FEATURE, MEDLEY[100:250], is_by_lines, line_bits=10)
    return ctxtree.Dictionary(draft.draw_rows(Dice(3), MEDLEY, 0.06, 20).to_bytes())


DICTIONARIES = {
    "events": lambda: ctxtree.train_dictionary(events(1, 400), size=1500, level=9),
    "letters": lambda: ctxtree.train_dictionary(letters(1, 30), size=5000),
    "drawn": partial(drawn, is_by_lines=False),
    "drawn-lines": partial(drawn, is_by_lines=True),
}


def dictionary_file(make):
    return saved(ctxtree.Dictionary.to_bytes, make(), id=None)


def with_dictionary(name, models, parts, level=5, block_size=None):
    """A frame for each part."""
    options = {"dictionary": load_dictionary(name), "block_size": block_size}
    archive = b"".join(ctxtree.compress(part, level, **options) for part in parts)
    if (chosen := models_of(archive)) != models:
        raise ValueError(f"the blocks went to {chosen}, not to {models}")
    return archive, {**expectation(b"".join(parts)), "dictionary": name}


def echoed(fresh, length):
    return samples.with_echoes(Dice(zlib.crc32(fresh)), fresh, length)


def short_frames():
    """Each form of the short header, and a code that is longer than its data."""
    parts = [events(2, 1)[0], b"".join(events(3, 12)), (b" " * 3 * KIB).join(events(4, 4)), b"{"]
    archive, expected = with_dictionary("events", ["trained"] * 4, parts, level=1)
    return archive, {**expected, "seek": 700}


def blocks():
    """Long headers: blocks with and without the dictionary, under an index."""
    whole = b"".join(events(5, 200))
    data = echoed(whole[:600], 4 * KIB) + samples.noise(Dice(4), 64) * 64 + whole[600:800]
    models = ["primed", "bytes", "trained"]
    archive, expected = with_dictionary("events", models, [data], block_size=4 * KIB)
    return archive, {**expected, "seek": 8 * KIB + 10}


def archives():
    long_lines = echoed(b"".join(events(6, 300)), 70 * KIB)
    long_text = echoed(b"".join(letters(2, 40)), 70 * KIB)
    rows = {
        "trained-small": ("events", ["trained"] * 5, events(7, 5)),
        "trained-quotes": ("letters", ["trained"] * 3, letters(3, 3)),
        "trained-drawn": ("drawn", ["trained"], [MEDLEY], 1),
        "trained-drawn-lines": ("drawn-lines", ["trained"], [MEDLEY], 1),
        # Too long for a short frame, and its runs take the notes to their limits.
        "trained-long": ("letters", ["trained"], [(b" " * 22 * KIB).join(letters(4, 4))], 1),
        "primed-small": ("events", ["primed"], [b"".join(events(8, 5)) * 20]),
        "primed-lines": ("events", ["primed"], [long_lines]),
        "primed-quotes": ("letters", ["primed"], [long_text]),
    }
    named = {name: partial(with_dictionary, *row) for name, row in rows.items()}
    return named | {"frames-short": short_frames, "frames-dictionary": blocks}


def recipes():
    return {
        **{
            f"dictionaries/{name}.dict": partial(dictionary_file, make)
            for name, make in DICTIONARIES.items()
        },
        **{f"archives/{name}.ctz": recipe for name, recipe in archives().items()},
        "pickles/dictionary.pickle": lambda: pickled(load_dictionary("events"), id=None),
    }
