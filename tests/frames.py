"""Records to cut, and ways to watch and forge an archive."""

import io
import random

from hypothesis import strategies as st

from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.sections import SectionReader
from ctxtree._native.block import decode_with_facts
from ctxtree._native.index import Entry, FrameIndex


def row(cells, separator, end):
    def spelled(cell):
        is_plain = not set(cell) & set(b'"\r\n' + separator)
        return cell if is_plain else b'"' + cell.replace(b'"', b'""') + b'"'

    return separator.join(map(spelled, cells)) + end


def text_of(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=12).map(b"".join)


CELLS = st.lists(text_of(b"ab", b" ", b",", b'"', b"\n", b";"), min_size=2, max_size=3)
ROWS = st.builds(
    lambda table, separator, end: [row(cells, separator, end) for cells in table],
    st.lists(CELLS, min_size=5),
    st.sampled_from([b",", b"\t", b"\x01"]),
    st.sampled_from([b"\n", b"\r\n"]),
)
READ = text_of(b"@", b"+", b"I", b'"').map(lambda q: b"@r\n%b\n+\n%b\n" % (b"A" * len(q), q))
LINE = text_of(b"word ", b'say "so" ', b"\xc3\xa9").map(lambda line: b"- " + line + b"\n")
RECORDS = ROWS | st.lists(READ, min_size=5) | st.lists(LINE, min_size=5)


def sections(archive):
    reader = SectionReader(BufferSource(archive))
    return [section for section in reader if reader.take(section)]


class CountedReads(io.BytesIO):
    reads = 0

    def read(self, size):
        self.reads += 1
        return super().read(size)


def reindexed(archive, forge):
    """`forge` may change the size, the length and the facts of each block."""
    index = FrameIndex()
    for number, section in enumerate(sections(archive)[:-1]):
        whole = archive[section.position :][: section.length]
        *lengths, facts = forge(number, section.size, len(whole), decode_with_facts(whole, 0)[1])
        index.push(Entry(*lengths, whole[-4:]), facts)
    return archive[: sections(archive)[-1].position] + index.finish()


def dumps(days, rows):
    """A table on each of some days, between which a few cells change and rows come and go."""
    draw, tables = random.Random(0), []

    def row(key):
        name = bytes(draw.choices(b"abcdefghijklmnop", k=draw.randint(20, 30)))
        return b"%d,%b,%d,%d\n" % (key, name, draw.randrange(10**9), draw.randrange(100))

    table = list(map(row, range(rows)))
    for day in range(days):
        tables.append(b"".join(table))
        for at in draw.sample(range(len(table)), 3):
            table[at] = table[at].rpartition(b",")[0] + b",%d\n" % draw.randrange(1000)
        table.insert(draw.randrange(len(table)), row(rows + day))
        del table[draw.randrange(100, len(table))]
    return tables
