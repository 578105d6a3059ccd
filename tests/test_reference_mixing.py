"""The twins of `bytes-9` and the word models. `test_reference_codec.py` has `bytes`."""

import ast
import random
import re
from dataclasses import fields
from pathlib import Path

import pytest

import ctxtree
from ctxtree import CtzError, reference
from ctxtree._native.frame import read_header
from ctxtree.reference._codec import frame, models
from ctxtree.reference._codec.byte_model import configs as byte_configs
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import Header, Kind
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.mixing.config import (
    Config,
    ContextSpec,
    MatchConfig,
    MatchState,
    Seen,
    Shapes,
)
from ctxtree.reference._codec.mixing.counters import NEXT_STATE
from ctxtree.reference._codec.mixing.features import NOTHING, Term, last
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.word_model import configs as word_configs
from ctxtree.verify._golden import contents

SOURCE = Path(__file__).parents[1] / "src"


def read_back(data, level, model):
    archive = ctxtree.compress(data, level)
    assert read_header(archive, 0).model == model
    assert reference.decompress(archive) == data
    return archive


def test_the_strongest_byte_model_on_text():
    lines = [f"  if (name[{n}] < Limit) {{ naïve word, older word; }}\n" for n in (1, 22, 1)]
    read_back("".join(lines).encode() + b")]>" * 100 + b"\n", 9, "bytes-9")


def test_the_strongest_byte_model_on_binary_data():
    read_back(contents("bytes-records")[:400], 9, "bytes-9")


def long_text(filler):
    """A few sentences amid long words, which make the 1 MiB that the model needs in few symbols."""
    draw = random.Random(0)
    words = ["the", "The", "of", "a", "1859", "naïve", "whale", "whales", "sea", "Ahab", "said"]
    marks = [" "] * 6 + [", ", ".\n", " -- ", '!"\n\n  ', "\t"]
    pieces = [draw.choice(words) + draw.choice(marks) for _ in range(70)]
    run = f"{filler * 10} {filler * 9}z "
    text = "".join(pieces) + "Queequeg 7 " + "".join(pieces[:20]) + run * 9000
    return (text + "x " + run * 3 + "".join(pieces[10:30])).encode()


@pytest.mark.parametrize(
    ("filler", "level", "model", "is_prose"),
    [("banana", 5, "words", 1), ("ban4n4", 5, "words", 0), ("banana", 9, "words-9", None)],
)
def test_the_word_models(filler, level, model, is_prose):
    reader = frame.ArchiveReader(read_back(long_text(filler), level, model))
    payload = reader.take(frame.read_header(reader).payload_length)
    assert is_prose in (None, Decoder(payload).code_plain(0, 1))


@pytest.mark.parametrize("encoding", ["utf-8", "shift_jis"])
def test_the_character_model(encoding):
    line = "吾輩は猫である。名前は まだ無い。"
    text = "猫 the cat, 7 cats は a cat猫 xY1 z\n" * 3 + line * 3200 + "蛙 Q9"
    read_back(text.encode(encoding), 5, "characters")


def sealed(model, payload, size, data):
    section = Header(Kind.SOLE_BLOCK, model, 0, size, len(payload)).to_bytes() + payload
    return section + frame.block_check(model, section, data)


@pytest.mark.parametrize("model", [Model.BYTES, Model.BYTES_9], ids=lambda model: model.name)
def test_both_make_the_same_bytes_of_any_payload(model):
    """Noise has headers and paths that no encoder writes, such as one shortcut twice."""
    draw = random.Random(model)
    for start in b"\x10", b"\x30", b"\x50", b"\x80\x01", b"\xc0\x01":
        payload = start + draw.randbytes(45)
        data = models.DECODERS[model](payload, 48)
        assert ctxtree.decompress(sealed(model, payload, 48, data)) == data


@pytest.mark.parametrize("model", [Model.WORDS, Model.WORDS_9], ids=lambda model: model.name)
def test_both_refuse_noise_as_words(model):
    draw = random.Random(model)
    for _ in range(10):
        payload = draw.randbytes(draw.randrange(60))
        with pytest.raises(Unreadable):
            models.DECODERS[model](payload, 60)
        with pytest.raises(CtzError, match="its model cannot decode it"):
            ctxtree.decompress(sealed(model, payload, 60, b""))


def rust_configs(path):
    """The configurations of a Rust file, whose expressions are nearly Python's."""
    context = (SOURCE / "engine/mixing/context.rs").read_text(encoding="utf-8")
    names = {"NOTHING": NOTHING, "Term": Term, "whole": Term, "last": last, "spec": ContextSpec}
    names |= {
        "MatchConfig": MatchConfig,
        "Seen": Seen,
        "Shapes": Shapes(),
        "MatchState": MatchState(),
    }
    names["Byte"] = lambda feature, shift: Term(feature, 0xFF << shift)
    for feature in re.findall(r"^    (\w+),$", context, re.M):
        names[feature] = re.sub(r"\B([A-Z])", r"_\1", feature).lower()
    for name, mask in re.findall(r"pub const (\w+): u64 = (.*);", context):
        names[name] = eval(mask, names)

    source = re.sub(r"//.*|Selector::|&", "", (SOURCE / path).read_text(encoding="utf-8"))
    source = re.sub(
        r"MatchConfig \{ min_length: (\d+), spacing: (\d+) \}", r"MatchConfig(\1, \2)", source
    )
    source = source.replace("tree_len:", "tree_length:")
    configs = {}
    for name, body in re.findall(r"const (\w+): Config = Config \{(.*?)\n\};", source, re.S):
        pairs = re.findall(r"(\w+): (\d+|\[.*?\]),", body, re.S)
        values = {field: eval(value, names) for field, value in pairs}
        if base := re.search(r"\.\.(\w+)$", body):
            values = vars(configs[base[1]]) | values
        assert set(values) == {field.name for field in fields(Config)}
        tuples = {field: tuple(value) for field, value in values.items() if type(value) is list}
        configs[name] = Config(**values | tuples)
    return configs


@pytest.mark.parametrize(("folder", "twin"), [("bytes", byte_configs), ("words", word_configs)])
def test_the_configs_are_the_extensions(folder, twin):
    ours = {name: value for name, value in vars(twin).items() if isinstance(value, Config)}
    assert ours == rust_configs(f"model/{folder}/configs.rs") != {}


def test_the_fsm_is_the_extensions():
    source = (SOURCE / "engine/mixing/node_fsm.rs").read_text(encoding="utf-8")
    rows = re.findall(r"\[[\d, ]+\]", source)
    assert tuple(tuple(ast.literal_eval(row)) for row in rows) == NEXT_STATE
