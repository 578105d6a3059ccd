"""Turns a quick payload into a script of what its decoder reads, and a script into a payload.

A changed bit of a payload hardly ever gets past the coder. A changed item of a script does, and so
reaches the checks behind it. `docs/format/static-tree.md` explains the items.
"""

import re
from collections import Counter
from math import isqrt
from unittest import mock

from ctxtree.reference._codec import quick
from ctxtree.reference._codec.quick.static_tree import notes, tree
from ctxtree.reference._codec.quick.static_tree.message import Message, lane_count, turns
from ctxtree.reference._codec.quick.static_tree.rans import FLOOR, SLOTS
from ctxtree.reference._codec.reader import leb128

VERBS = ["note", "stream", "bits", "bytes"]
TOPIC_NAMES = ["count", "flag"]


def parse(text):
    """Each item as its verb and a list of numbers."""
    script = []
    for word in re.sub(r"#.*|[;:]", " ", text).split():
        if word in TOPIC_NAMES:
            script.append(("note", [TOPIC_NAMES.index(word)]))
        elif word in VERBS:
            script.append((word, []))
        else:
            verb, numbers = script[-1]
            numbers.append(int(word, 16 if verb == "bytes" else 10))
    return script


def record(payload, length, with_trees=False):
    """The script of a payload."""
    script = []

    def watch(owner, method, line_of):
        read = getattr(owner, method)

        def watched(*arguments):
            value = read(*arguments)
            if line := line_of(arguments[0], value):
                script.append(line)
            return value

        setattr(owner, method, watched)

    def note(topic, number):
        return (with_trees or topic < tree.BRANCHES) and ("note", [topic, number])

    def open_message(reader):
        message = Message(reader)
        watch(message.notes, "take", note)
        watch(message.bits, "take", lambda count, value: count and ("bits", [count, value]))
        watch(message, "stream", lambda count, symbols: count and ("stream", symbols))
        watch(message, "verbatim", lambda count, data: count and ("bytes", list(data)))
        return message

    with mock.patch.object(quick, "Message", open_message):
        quick.decode(payload, length)
    return script


def code(spans, lanes=1):
    """The states and words of rANS for spans (lane, start, end)."""
    states, words = [FLOOR] * lanes, []
    for lane, start, end in reversed(spans):
        state, width = states[lane], end - start
        if state >> 17 >= width:
            words.append((state % FLOOR).to_bytes(2, "little"))
            state >>= 16
        states[lane] = state // width * SLOTS + state % width + start
    return b"".join([state.to_bytes(4, "little") for state in states] + words[::-1])


class Writer:
    """Has a method for each verb. Its trees are bare roots, so it needs no contexts."""

    def __init__(self):
        self.topics, self.spans, self.symbols, self.digits = {}, [], b"", []

    def note(self, topic, number):
        topic = self.topics.setdefault(topic, notes.Topic())
        seen = sum(least <= number for least in notes.CLASSES) - 1
        self.spans.append((0, *topic.edges()[seen : seen + 2]))
        topic.learn(seen)
        rest = number - notes.CLASSES[seen]
        if seen == len(notes.CLASSES) - 1:
            self.spans += [(0, half, half + 1) for half in (rest % SLOTS, rest // SLOTS)]
        elif (width := SLOTS // (notes.CLASSES[seen + 1] - notes.CLASSES[seen])) < SLOTS:
            self.spans.append((0, rest * width, (rest + 1) * width))

    def stream(self, *symbols):
        grades = {symbol: isqrt(count // 2) for symbol, count in sorted(Counter(symbols).items())}
        root = tree.Node({symbol: 2 * grade**2 + 1 for symbol, grade in grades.items()})
        size = tree.magnitude(root.weight)
        self.note(tree.FIRST_NODE_TOPIC, len(grades))
        self.note(tree.FIRST_NODE_TOPIC + 1, size)
        gap_topic = tree.FIRST_NODE_TOPIC + 2 + tree.expectation(size, 0)
        for before, symbol in zip([-1, *grades], grades, strict=False):
            self.note(gap_topic, symbol - before - 1)
            self.note(gap_topic + tree.EXPECTATIONS, grades[symbol])
        self.note(tree.BRANCHES, 0)
        if len(grades) > 1:
            spans = {symbol: root.edges[at : at + 2] for at, symbol in enumerate(grades)}
            lanes = lane_count(len(symbols))
            order = turns(len(symbols), lanes)
            self.symbols += code([(lane, *spans[symbols[at]]) for lane, at in order], lanes)

    def bits(self, count, value):
        self.digits += [value >> place & 1 for place in range(count)]

    def bytes(self, *values):
        self.symbols += bytes(values)

    def sections(self):
        bits = sum(digit << place for place, digit in enumerate(self.digits))
        return code(self.spans), self.symbols, bits.to_bytes(-(-len(self.digits) // 8), "little")


def write(way, script, after=0):
    """The part that `record` reads as `script`."""
    writer = Writer()
    for verb, numbers in script:
        getattr(writer, verb)(*numbers)
    sections = writer.sections()
    numbers = [way, after, *map(len, sections)]
    return b"".join([*map(leb128, numbers), *sections])
