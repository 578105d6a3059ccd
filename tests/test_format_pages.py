"""The pages of `docs/format/` against the product. `test_docs.py` runs their examples."""

import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from ctxtree import CtzError
from ctxtree._native.frame import read_header
from ctxtree.reference._codec import models
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import ArchiveReader, Header, Kind
from ctxtree.reference._codec.header import read_header as read_reference_header
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader

FOLDER = Path(__file__).parents[1] / "docs/format"
INDEX = (FOLDER / "index.md").read_text(encoding="utf-8")
ROWS = {
    int(number): (name, payload)
    for number, name, payload in re.findall(r"^\| (\d+) \| `(\S+)` \| (.*) \|$", INDEX, re.M)
}


def registry():
    """The name of each model id that the extension reads."""
    names = {}
    for number in range(64):
        header = Header(Kind.SOLE_BLOCK, number, size=9, payload_length=3)
        with suppress(CtzError):
            names[number] = read_header(header.to_bytes() + bytes(3), 0).model
    return names


def test_the_index_and_the_twin_name_the_models_as_the_extension_does():
    assert {number: name for number, (name, _) in ROWS.items()} == registry()
    assert {model.value: model.listed_as for model in Model} == registry()
    assert f"Ids {max(Model) + 1} to 63 are not yet assigned" in INDEX


@pytest.mark.parametrize("number", registry())
def test_every_model_has_a_page_and_a_twin(number):
    assert number in models.DECODERS or number in models.DECODERS_WITH_DICTIONARY
    name, payload = ROWS[number]
    if name != "stored":
        page = re.search(r"\]\(([\w-]+\.md)", payload)[1]
        assert re.search(r"^```py", (FOLDER / page).read_text(encoding="utf-8"), re.M), "an example"


def test_the_index_has_the_range_decoder():
    names = {}
    exec(re.search(r"```python\n(class RangeDecoder.*?)```", INDEX, re.S)[1], names)
    draw = random.Random(0)
    for code in draw.randbytes(2000), b"\xff" * 2000, bytes(2000):
        page, twin = names["RangeDecoder"](code), Decoder(code)
        for _ in range(200):
            chance, width = draw.choice([1, 65535, draw.randrange(1, 65536)]), draw.randint(1, 16)
            assert page.decide(chance) == twin.code(0, chance)
            assert page.plain(width) == twin.code_plain(0, width)
            assert page.even(width) == twin.read_even(width)


def test_the_numbers_that_the_index_spells():
    spelled = re.findall(r"`([0-9A-F ]+)` is (?:the number )?(\d+)", INDEX)
    assert len(spelled) == 4
    for spelling, number in spelled:
        assert Reader(bytes.fromhex(spelling)).number() == int(number)
    with pytest.raises(Unreadable):
        Reader(bytes.fromhex(re.search(r"`([0-9A-F ]+)` is invalid", INDEX)[1])).number()


def test_the_short_header_that_the_frame_spells():
    page = (FOLDER / "frame.md").read_text(encoding="utf-8")
    found = re.search(r"`(C1 .*)` starts a frame with (\d+) bytes of data and (\d+) of code", page)
    header = read_reference_header(ArchiveReader(bytes.fromhex(found[1])))
    assert (header.size, header.payload_length) == (int(found[2]), 3 + int(found[3]))
