"""The pure-Python codec against the extension. It is slow, so inputs are short."""

import array
import random
import shutil
import subprocess
import sys
import zlib
from itertools import accumulate, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctxtree
from ctxtree import CtzError, reference
from ctxtree._native.block import encode_block
from ctxtree._native.frame import read_header
from ctxtree.reference._codec import byte_model, frame, nested
from ctxtree.reference._codec.byte_model.binarization import LATIN_SHORTCUTS
from ctxtree.reference._codec.byte_model.header import Header, code_header
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import MAGIC, ArchiveReader
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader, leb128
from ctxtree.verify._golden import contents

TEXT = b"the cat sat on the mat, and the cat ate the rat. " * 2
NOISE = random.Random(0).randbytes(1100)


def agree(data, **options):
    """Return the archive that both write, and both read."""
    archive = ctxtree.compress(data, **options)
    assert reference.compress(data, **options) == archive
    assert reference.decompress(archive) == bytes(data)
    return archive


def model_of(archive):
    return read_header(archive, 0).model


def header_of(archive):
    reader = ArchiveReader(archive)
    return code_header(Decoder(reader.take(frame.read_header(reader).payload_length)), Header())


def test_text():
    archive = agree(contents("bytes-text")[:2500])
    assert header_of(archive) == Header(is_text=True, shortcuts=LATIN_SHORTCUTS)


def test_a_stride():
    header = header_of(agree(contents("bytes-records")[:1100]))
    assert (header.is_text, header.is_x86, header.stride) == (False, False, 23)


def test_x86_code():
    assert header_of(agree(contents("bytes-x86")[-1100:])).is_x86


@pytest.mark.parametrize(("sample", "is_text"), [("greek", True), ("palette", False)])
def test_a_long_block_has_its_own_shortcuts(sample, is_text):
    data = contents(f"bytes-{sample}")[:256] * 512
    archive = reference.compress(data)
    # With enough memory, the extension would take out the repeats, or try other models.
    assert archive == encode_block(data, 5, None, True)[0]
    assert header_of(archive).is_text == is_text
    assert header_of(archive).shortcuts not in (None, LATIN_SHORTCUTS)


def test_a_repeat_through_errors_and_breaks():
    blurred = bytes(byte ^ (at % 11 == 0) for at, byte in enumerate(TEXT))
    agree(TEXT + blurred + TEXT * 20 + b"!" + TEXT * 3 + b"z" * 9000 + b"y")


@pytest.mark.parametrize(
    ("data", "model"),
    [
        (b"", "stored"),
        (b"a", "stored"),
        (NOISE[:200], "stored"),
        (NOISE, "stored"),
        (NOISE[:256] * 4, "bytes"),
        # Evenly spread and without repeats, so only a trial of the model shows its pattern.
        (bytes(byte % 256 for byte in accumulate(step % 8 for step in NOISE)), "bytes"),
        (bytes(50), "bytes"),
        (b"\xff" * 50, "bytes"),
    ],
    ids=["empty", "one", "unshrunk", "screened", "repeated", "walk", "zeros", "ones"],
)
def test_the_same_blocks_are_stored(data, model):
    assert model_of(agree(data)) == model


@settings(max_examples=25)
@given(st.lists(st.binary(min_size=1, max_size=6), min_size=1, max_size=4), st.data())
def test_short_inputs(pieces, data):
    block = b"".join(data.draw(st.lists(st.sampled_from(pieces), max_size=20)))
    # The extension gives nucleotides to another model, and it takes three letters to make those.
    agree(block.translate(None, delete=b"gtuGTU"))


@pytest.mark.parametrize("block_size", [1, 40, len(TEXT) // 2, len(TEXT), len(TEXT) + 1])
def test_blocks_and_their_index(block_size):
    agree(TEXT, block_size=block_size)


def test_frames_end_to_end():
    archive = ctxtree.compress(TEXT, block_size=40) + ctxtree.compress(b"") + ctxtree.compress(TEXT)
    assert reference.decompress(archive * 2) == TEXT * 4


def test_any_buffer_serves():
    for data in bytearray(TEXT), array.array("I", range(20)), memoryview(TEXT)[::2]:
        agree(data)
    with pytest.raises(TypeError):
        reference.compress("text")
    for block_size in 0, 2**28 + 1:
        with pytest.raises(ValueError, match="block_size must be from 1 to 268435456"):
            reference.compress(TEXT, block_size=block_size)


def test_nucleotides_go_to_the_byte_model_and_the_extension_reads_them():
    bases = contents("dna-bare")[:200]
    archive = reference.compress(bases)
    assert (model_of(archive), model_of(ctxtree.compress(bases))) == ("bytes", "dna")
    assert ctxtree.decompress(archive) == bases


def test_every_cut_and_a_change_to_any_byte_are_refused():
    archive = ctxtree.compress(b"a" * 12 + b"xyz", block_size=12)
    assert model_of(archive) == "bytes"
    for at, byte in enumerate(archive):
        for bit in 0, at % 6 + 1, 7:
            with pytest.raises(CtzError):
                reference.decompress(archive[:at] + bytes([byte ^ 1 << bit]) + archive[at + 1 :])
        with pytest.raises(CtzError, match=r"truncated|empty"):
            reference.decompress(archive[:at])


def forged(*fields, version=1):
    header = MAGIC + bytes([version, *fields])
    return header + zlib.crc32(header).to_bytes(4, "little")[:2]


def index_of(section):
    index = frame.FrameIndex()
    index.add(frame.read_header(frame.ArchiveReader(section)), b"ab", section)
    return index.to_bytes()


def member(offset, block):
    header = frame.Header(frame.Kind.MEMBER_BLOCK, 0, offset, len(block), version=2, flags=1)
    return frame.section_of(header, block, block)


FIRST = member(0, b"ab")
SOLE = ctxtree.compress(b"ab")


@pytest.mark.parametrize(
    ("archive", "message"),
    [
        (b"plain text", "not a .ctz archive"),
        (SOLE + b"\0\0!", "at byte 16: not a .ctz section"),
        (MAGIC + b"\3\0", "format version 3"),
        (forged(0, 32, 9, version=2), "flags 0x20, which are newer"),
        (forged(63, 2, 1) + bytes(5), "model 63 is newer than this release"),
        (FIRST + FIRST, "out of order"),
        (FIRST + SOLE, "out of order"),
        (frame.FrameIndex().to_bytes(), "damaged index"),
        (forged(0, 0x82, 0) + SOLE[-6:], "damaged header"),
        (forged(0, *[0x80] * 9, 1), "damaged header"),
        (forged(0, *leb128(2**28 + 1)), "damaged header"),
        (forged(1, 2, 2) + bytes(6), "damaged header"),
        (forged(10, 9, 2) + bytes(6), "damaged header"),
        (forged(11, 9, 2) + bytes(6), "damaged header"),
        (forged(129, 0), "damaged header"),
        (forged(192), "damaged header"),
        (b"\0" + SOLE, "not a .ctz archive"),
        (FIRST + b"\0" + index_of(FIRST), "not a .ctz section"),
        (FIRST + b"\xc1" + bytes(9), "out of order"),
        (forged(64, 0, 0) + bytes(4), "damaged header"),
        (forged(1, *leb128(2**28), 3) + NOISE[:7], "its payload ends before its data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_both_refuse_malformed_archives(archive, message):
    with pytest.raises(CtzError, match=message):
        reference.decompress(archive)
    with pytest.raises(CtzError):
        ctxtree.decompress(archive)


def test_both_take_zeros_after_a_frame():
    padded = (SOLE + bytes(20)) * 2
    assert reference.decompress(padded) == ctxtree.decompress(padded) == b"abab"


def outcome(decompress, archive):
    try:
        return decompress(archive)
    except CtzError:
        return None


def test_both_take_the_same_orders_of_sections():
    second, other = (member(at, b"cd") for at in (2, 0))
    whole = ctxtree.compress(b"abcd", block_size=2)
    pieces = [SOLE, FIRST, other, second, index_of(FIRST), whole[len(FIRST + second) :], b"\0"]
    taken = 0
    for count in range(5):
        for archive in map(b"".join, product(pieces, repeat=count)):
            data = outcome(reference.decompress, archive)
            assert data == outcome(ctxtree.decompress, archive), archive
            taken += data is not None
    assert taken == 32


def test_blocks_that_a_sync_ended_early():
    compressor = ctxtree.Compressor(block_size=8)
    steps = [compressor.compress(b"abc"), compressor.sync(), compressor.compress(b"defghijklm")]
    assert reference.decompress(b"".join(steps) + compressor.flush()) == b"abcdefghijklm"
    with pytest.raises(CtzError, match="truncated"):
        reference.decompress(b"".join(steps))


@given(st.binary(min_size=7, max_size=7))
def test_both_read_a_short_header_alike(rest):
    reader = ArchiveReader(b"\xc1" + rest)
    header, theirs = frame.read_header(reader), read_header(reader.data, 0)
    assert (header.model_id, theirs.model, header.size) == (10, "trained", theirs.size)
    assert reader.position + header.payload_length + 4 == theirs.length


def test_only_the_shortest_spelling_of_64_bits_is_a_number():
    assert Reader(leb128(2**64 - 1)).number() == 2**64 - 1
    assert Reader(b"\x09").number(9) == 9
    for spelling, most in (leb128(2**64), 2**70), (b"\x80" * 10 + b"\1", 2**70), (b"\x09", 8):
        with pytest.raises(Unreadable, match="malformed or too large"):
            Reader(spelling).number(most)


def test_a_nested_stream_has_a_limit_and_a_choice_of_models():
    payload = byte_model.encode(TEXT)
    coded = leb128(8 * len(TEXT) + Model.BYTES) + leb128(len(payload)) + payload
    reader = Reader(coded + b"\x10hi")
    assert nested.peek_length(reader) == len(TEXT)
    assert nested.read(reader, [Model.BYTES], len(TEXT)) == TEXT
    with pytest.raises(Unreadable, match="goes on"):
        reader.finish()
    assert nested.read(reader, [], 2) == b"hi"
    reader.finish()
    with pytest.raises(Unreadable, match="too long"):
        nested.read(Reader(coded), [Model.BYTES], len(TEXT) - 1)
    with pytest.raises(Unreadable, match="cannot have model id 1"):
        nested.read(Reader(coded), [Model.SORTED], len(TEXT))


def test_it_runs_from_a_bare_checkout_without_numpy(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__", "verify")
    shutil.copytree(Path(ctxtree.__file__).parent, tmp_path / "ctxtree", ignore=built)
    script = """
import sys
sys.path.insert(0, ".")
import ctxtree.reference
sys.stdout.buffer.write(ctxtree.reference.decompress(sys.stdin.buffer.read()))
for call in lambda: ctxtree.compress, lambda: ctxtree.reference.decompress(b"junk"):
    try:
        call()
    except Exception as error:
        print(error, file=sys.stderr)
"""
    archive = b"".join(ctxtree.compress(TEXT, level, block_size=70) for level in (1, 2, 5, 9))
    command = [sys.executable, "-I", "-S", "-c", script]  # Without any installed package.
    result = subprocess.run(command, input=archive, cwd=tmp_path, capture_output=True, check=True)
    assert result.stdout == TEXT * 4
    assert b"ctxtree.compress needs the extension" in result.stderr
    assert b"not a .ctz archive" in result.stderr
