"""What the levels promise about size, and that the shipped FSM follows from its recipe."""

import csv
import runpy
from pathlib import Path

import pytest

import ctxtree

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def peers(corpora):
    with (corpora / "peer-sizes.tsv").open(encoding="utf-8") as table:
        return {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}


@pytest.fixture(scope="module")
def calgary(corpora):
    """For each file, its length and its archive's at levels 1, 5 and 9."""
    files = {f"calgary/{path.name}": path.read_bytes() for path in (corpora / "calgary").iterdir()}
    return {
        name: [len(data), *(len(ctxtree.compress(data, level)) for level in (1, 5, 9))]
        for name, data in files.items()
    }


def test_higher_levels_are_smaller(calgary):
    assert [name for name, sizes in calgary.items() if sizes != sorted(sizes, reverse=True)] == []


def test_calgary_means(calgary):
    def mean(column):
        return sum(8 * sizes[column] / sizes[0] for sizes in calgary.values()) / len(calgary)

    assert mean(2) <= 1.88
    assert mean(3) <= 1.79


def test_level_5_beats_ppmd_and_level_9_beats_zpaq(calgary, peers):
    for name, (_, _, default, strongest) in calgary.items():
        assert default < min(int(peers[name]["ppmdI-o6"]), int(peers[name]["ppmdI-o16"])), name
        assert strongest < int(peers[name]["zpaq-m5"]), name


@pytest.mark.parametrize(
    ("name", "level", "bits_per_byte"),
    [
        ("text/dickens", 5, 1.58),
        ("text/xml", 5, 0.48),
        ("text/dickens", 9, 1.54),
        ("dna/ce.fa", 5, 1.62),
        ("dna/ce.fa", 9, 1.58),
    ],
)
def test_long_text_and_dna_get_their_own_models(shared, name, level, bits_per_byte):
    data = shared(f"corpora/{name}").read_bytes()
    archive = ctxtree.compress(data, level)
    assert 8 * len(archive) <= bits_per_byte * len(data)
    assert ctxtree.decompress(archive) == data


def test_the_node_fsm_follows_from_its_recipe(corpora):
    recipe = runpy.run_path(str(ROOT / "benches" / "generate_fsm.py"))
    assert recipe["source"](corpora) == recipe["TABLE"].read_text(encoding="utf-8")
