"""The steps around a model: when the writer takes them, and the twin beside the extension."""

import io
import random
from pathlib import Path
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctxtree import Compressor, Corpus, CtzError, compress, decompress, reference
from ctxtree._native.block import encoder_memory
from ctxtree.reference._codec import frame, steps
from ctxtree.reference._codec.copies import Sources
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import ArchiveReader, Header, Kind, read_header
from ctxtree.reference._codec.reader import Reader

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    from frames import dumps, sections

DAYS = dumps(5, 120)
TABLE = dumps(1, 2000)[0].decode() + "7,größe 漢字 \U0001f600,1,2\n"
ENCODINGS = ["utf-16", "utf-16-le", "utf-16-be"]


def dated(day):
    return dumps(1, 300)[0].replace(b"\n", b",2026-03-%02d\n" % day)


def steps_of(archive):
    return {step for section in sections(archive) for step in section.steps}


@pytest.mark.parametrize("level", [1, 3, 5])
def test_lines_that_recur_within_a_block_are_copied(level):
    days = dumps(16, 400)
    archive = compress(data := b"".join(days), level)
    assert len(archive) < 1.3 * len(compress(days[0], level))
    assert decompress(archive) == data


def test_so_are_small_dumps_with_a_new_date_in_every_row():
    archive = compress(data := b"".join(map(dated, range(16))), 1)
    assert len(archive) < 1.1 * len(compress(dated(0), 1))
    assert decompress(archive) == data


def test_so_are_dumps_in_another_order():
    draw = random.Random(1)
    rows = [b",".join(b"%d" % draw.randrange(99) for _ in range(20)) + b"\n" for _ in range(1000)]
    data = b"".join(row for _ in range(8) for row in draw.sample(rows, len(rows)))
    archive = compress(data, 1)
    assert len(archive) < len(compress(b"".join(rows), 1)) + 3 * 7000
    assert steps_of(archive) == {"copies"}
    assert decompress(archive) == data


def test_a_block_with_copies_is_searched_and_read_as_a_table():
    corpus = Corpus(io.BytesIO(archive := compress(b"".join(dumps(9, 400)), 1, block_size=99_000)))
    assert steps_of(archive) == {"copies"}
    assert len(list(corpus.grep("^77,"))) == corpus.to_arrow().column(0).to_pylist().count(77) == 9


def test_rows_that_are_only_alike_take_no_step():
    assert steps_of(compress(TABLE.encode(), 1)) == set()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("level", [1, 5])
def test_utf_16_is_as_small_as_utf_8(encoding, level):
    data = (TABLE + "\ud800,\udc00\n").encode(encoding, "surrogatepass")
    archive = compress(data, level)
    assert len(archive) < 1.01 * len(compress(TABLE.encode(), level))
    assert decompress(archive) == data


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_default_block_of_utf_16_holds_as_much_text(encoding, monkeypatch):
    monkeypatch.setattr("ctxtree._compression.options.default_block_size", lambda _: 20_000)
    archive, narrow = compress(data := TABLE.encode(encoding), 1), compress(TABLE.encode(), 1)
    assert len(sections(archive)) == len(sections(narrow)) > 3
    assert len(archive) < 1.01 * len(narrow)
    assert decompress(archive) == data
    compressor = Compressor(1)
    pieces = [compressor.compress(data[at : at + 7001]) for at in range(0, len(data), 7001)]
    assert b"".join(pieces) + compressor.flush() == archive
    as_asked = compress(data, 1, block_size=20_000)
    assert len(sections(as_asked)) > len(sections(archive))
    compressor = Compressor(1, memlimit=encoder_memory(1, 30_000, False) + 20_000)
    assert compressor.compress(data) + compressor.flush() == as_asked


@given(
    st.text(st.characters() | st.sampled_from("\ud800\udbff\udc00\udfff\ufeff"), max_size=9),
    st.sampled_from(ENCODINGS),
    st.binary(max_size=1),
)
def test_the_twin_widens_any_units(odd, encoding, last):
    data = ("a line of text\n" * 20 + odd).encode(encoding, "surrogatepass") + last
    archive = compress(data, 1)
    assert decompress(archive) == reference.decompress(archive) == data


@pytest.mark.parametrize(
    ("data", "options", "taken"),
    [
        (b"".join(DAYS), {}, {"copies"}),
        (b"".join(DAYS), {"long": True, "block_size": 4000}, {"far"}),
        (b"".join(DAYS).decode().encode("utf-16"), {}, {"utf-16", "copies"}),
        (DAYS[4] + DAYS[1], {"reference": DAYS[0], "long": True, "block_size": 4000}, {"far"}),
        (b"A first line that is new.\n" + DAYS[2], {"reference": DAYS[0], "level": 5}, {"far"}),
        (DAYS[0] + b"A last line, which is new.", {"reference": DAYS[0], "level": 5}, {"far"}),
        (dated(2), {"reference": dated(1)}, {"far"}),
        (b"".join(sorted(DAYS[0].splitlines(True), key=crc32)), {"reference": DAYS[0]}, {"far"}),
    ],
    ids=["near", "far", "wide", "both", "text", "last text", "dated", "shuffled"],
)
def test_the_twin_agrees(data, options, taken):
    archive = compress(data, **{"level": 1} | options)
    assert steps_of(archive) == taken
    assert reference.decompress(archive, reference=options.get("reference")) == data


def test_a_new_date_in_every_row_costs_next_to_nothing():
    assert len(compress(dated(2), 1, reference=dated(1))) < 200


def test_the_twin_needs_the_reference():
    with pytest.raises(CtzError, match="needs a reference"):
        reference.decompress(compress(DAYS[1], 1, reference=DAYS[0]), reference=DAYS[2])


@pytest.mark.parametrize("level", [1, 5])
def test_both_decoders_refuse_or_agree_on_a_damaged_code(level):
    old = DAYS[0][:450]
    new = old[300:] + b"a line that is new, and too long for an edit\n" + old.replace(b"7,", b"!,")
    reader, draw = ArchiveReader(compress(new, level, reference=old)), random.Random(0)
    header, refusals = read_header(reader), 0
    payload = reader.take(header.payload_length)
    for _ in range(12):
        damaged = bytearray(payload)
        damaged[draw.randrange(len(payload))] ^= 1 << draw.randrange(8)
        arguments = header.steps, header.model_id, Reader(bytes(damaged)), len(new), Sources(old)
        try:
            block = steps.decode(*arguments)
        except Unreadable:
            refusals += 1
            with pytest.raises(CtzError, match="cannot decode"):
                decompress(frame.section_of(header, bytes(damaged), new), reference=old)
        else:
            assert decompress(frame.section_of(header, damaged, block), reference=old) == block
    assert refusals


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"flags": 4, "steps": 32}, "steps 0x20, which are newer"),
        ({"flags": 4, "steps": 8}, "steps 0x08, which are newer"),
        ({"flags": 4, "steps": 1}, "damaged header"),
        ({"flags": 4, "steps": 2, "model_id": 10}, "damaged header"),
        ({"flags": 8}, "damaged header"),
        ({"flags": 8, "window": 9, "reach": 1}, "damaged header"),
        ({"flags": 12, "steps": 1, "window": 9, "reach": 1}, "damaged header"),
        ({"flags": 8, "window": 9, "kind": Kind.SOLE_BLOCK}, "damaged header"),
        ({"flags": 16, "reference": (0, 2**32)}, "damaged header"),
    ],
)
@pytest.mark.parametrize("decode", [decompress, reference.decompress])
def test_impossible_headers_are_refused(fields, cause, decode):
    header = Header(Kind.MEMBER_BLOCK, 9, size=9, payload_length=4, version=2)._replace(**fields)
    with pytest.raises(CtzError, match=cause):
        decode(header.to_bytes() + bytes(40))
