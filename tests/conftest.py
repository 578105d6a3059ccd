import os
import random
from pathlib import Path

import pytest
from hypothesis import settings

import ctxtree
from ctxtree._native.block import encode_block
from ctxtree.reference._codec import frame, models
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import ArchiveReader, Header, Kind, read_header

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
# docs/benchmarks.md describes the folder.
SHARED = Path(
    os.environ.get("CTXTREE_SHARED")
    or (ROOT / "corpus" if (ROOT / "corpus").is_dir() else ROOT.parent / "shared")
).resolve()


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs {path}; see 'The corpus' in docs/benchmarks.md")
    return path


@pytest.fixture(scope="session")
def shared():
    """Finds a file or folder of the corpus by its name, or skips the test."""
    return shared_path


@pytest.fixture(scope="session")
def corpora():
    """The classic corpora. `python benches corpus` assembles only their `dna` folder."""
    return shared_path("corpora/calgary").parent


@pytest.fixture(scope="session")
def sequences():
    return shared_path("sequences")


class Twin:
    """The pure-Python decoder of one model id, beside the extension."""

    def __init__(self, model):
        self.model, self.decode = model, models.DECODERS[model]

    def read_back(self, data, level, *, is_low_on_memory=False):
        """It must decode what the extension makes of `data`. Return the payload.

        When it is low on memory, a level has no rivals and takes no steps before its model.
        """
        alone = is_low_on_memory and encode_block(data, level, None, True)[0]
        reader = ArchiveReader(alone or ctxtree.compress(data, level))
        header = read_header(reader)
        payload = reader.take(header.payload_length)
        assert header.model_id == self.model
        assert self.decode(payload, len(data)) == data
        return payload

    def refuses(self, payload, length):
        """What it does not refuse, the extension must decode to the same bytes."""
        try:
            block = self.decode(payload, length)
        except Unreadable:
            return True
        section = Header(Kind.SOLE_BLOCK, self.model, 0, length, len(payload)).to_bytes() + payload
        assert ctxtree.decompress(section + frame.block_check(self.model, section, block)) == block
        return False

    def refusals(self, payload, length, trials):
        """How many of so many cut or changed payloads it refuses."""
        draw, count = random.Random(0), 0
        for _ in range(trials):
            damaged, at = bytearray(payload), draw.randrange(len(payload))
            damaged[at] ^= 1 << draw.randrange(8)
            count += self.refuses(payload[:at] if draw.random() < 0.25 else bytes(damaged), length)
        return count


@pytest.fixture(scope="session")
def twin_of():
    return Twin
