"""The twin of the DNA models against the extension. It is slow, so sequences are short."""

import random
import re
from ast import literal_eval
from pathlib import Path

import numpy as np
import pytest

from ctxtree.reference._codec.dna.bases import configs
from ctxtree.reference._codec.dna.bases.codons import Codons
from ctxtree.reference._codec.dna.bases.seeds import SeedBuckets
from ctxtree.reference._codec.dna.bases.strand import Strand
from ctxtree.reference._codec.ids import Model

ROOT = Path(__file__).parents[1]


@pytest.fixture(params=[(Model.DNA, 5), (Model.DNA_9, 9)], ids=["dna", "dna-9"])
def agree(request, twin_of):
    model, level = request.param
    return lambda data: twin_of(model).read_back(data, level)


def noise(seed, length):
    return bytes(random.Random(seed).choices(b"ACGT", k=length))


def other_strand(bases):
    return bases[::-1].translate(bytes.maketrans(b"ACGT", b"TGCA"))


def mutated(bases, seed, every):
    draw = random.Random(seed)
    return bytes(draw.choice(b"ACGT") if draw.randrange(every) == 0 else base for base in bases)


def test_copies_on_both_strands_with_every_kind_of_change(agree):
    first = noise(0, 240)
    gapped = first[:80] + first[85:160] + b"GAT" + first[160:]
    family = b"".join(mutated(first[100:160], seed, 15) for seed in range(14))
    pieces = first, gapped, other_strand(gapped), other_strand(first[:60]), family, noise(1, 60)
    agree(b"".join(pieces))


def test_runs_that_fill_a_count_and_become_certain(agree):
    agree(b"CG" + b"A" * 700 + b"CT" * 150 + b"G")


def test_every_style_and_layout(agree):
    bases = noise(2, 400)
    lines = [
        b">one\n" + b"".join(bases[at : at + 30] + b"\n" for at in range(0, 100, 30)),
        b"\n\n" + bases[100:130].lower() + b"N" * 3000 + b"nnRy-" + bases[130:150] + b"\r\n",
        b">two\r;a comment\r" + bases[150:200].replace(b"T", b"U") + b"\r",
        b"stray text\n" + bases[200:230].replace(b"T", b"U").lower() + b"\n",
        b"".join(bases[230 : 240 + width] + b"\n" for width in range(5)),
        b">no line end",
    ]
    agree(b"".join(lines))


def test_many_runs_reach_the_slowest_rate(twin_of):
    data = noise(3, 300) + b"NNNNNNNNNNNNNNNNNn" * 1100 + b"nN" * 50
    twin_of(Model.DNA).read_back(data, 5, is_low_on_memory=True)


def test_a_real_genome(twin_of, shared):
    twin_of(Model.DNA).read_back(shared("corpora/dna/E.coli").read_bytes()[:3000], 5)


def test_damage(twin_of):
    twin, data = twin_of(Model.DNA), b">x\n" + noise(4, 20) + b"N" * 60 + b"acgt\n\n"
    payload = twin.read_back(data, 5)
    assert twin.refusals(payload, len(data), 40) > 25
    assert twin.refuses(payload, len(data) - 3)


def test_a_fading():
    """The first comes after 64,512 bases, which only the golden files reach."""
    codons = Codons(configs.DEFAULT.codons, Strand())
    codons.counts[4][0] = 100
    codons.fade()
    assert np.unique(codons.counts[4]).tolist() == [np.float32(1e-6), 98]


def test_seeds_grow_with_the_sequence():
    def spans(length):
        return [SeedBuckets(seed, length).span for seed in configs.STRONGEST.repeats.seeds]

    assert spans(1 << 22) == [14, 13, 20]
    assert spans((1 << 22) + 1) == [17, 15, 20]


def numbers_in(config):
    for part in config:
        yield from numbers_in(part) if isinstance(part, tuple) else [part]


@pytest.mark.parametrize("name", ["DEFAULT", "STRONGEST"])
def test_the_configs_are_those_of_the_extension(name):
    source = (ROOT / "src/engine/bases/config.rs").read_text(encoding="utf-8")
    text = re.search(rf"const {name}: Config = (.*?)\n}};", source, re.S)[1]
    for pattern, fields in re.findall(r"const (\w+): Pattern = Pattern (.*);", source):
        text = text.replace(pattern, fields.replace("!0", hex(2**64 - 1)))
    values = re.findall(r": (None|\d[\w.-]*)", text)
    assert [*numbers_in(getattr(configs, name))] == [literal_eval(value) for value in values]
